/* Which eigenvalues come first in slowest or in lowest order, and which are rigid. A set is guessed
 * from the centres, and then confirmed by the discs. _core/ordering.pyx defines the two orders. */
#ifndef SLOWFOLD_ORDER_H
#define SLOWFOLD_ORDER_H

#include "network/engine/decisions.h"

/* -|λ|² for real t, as the real part of a spectrum: lowest order is then read as slowest is. */
static const spectrum *squares_of(arena *memory, const spectrum *s) {
    int size = s->centres[0].columns;
    spectrum *found = ARRAY(spectrum, 1);
    found->order = s->order, found->reach = s->reach, found->radius = ARRAY(double, size);
    for (int m = 0; m <= s->order; m++)
        found->centres[m] = zeros(memory, CENTRE_ROWS, size);
    FOR(j, size) {
        double sizes[SF_MOST_ORDER + 1], power = 1, total = 0, beyond = 0;
        for (int m = 0; m <= s->order; m++, power *= s->reach)
            sizes[m] = power * (fabs(AT(s->centres[m], RE, j)) + fabs(AT(s->centres[m], IM, j)));
        for (int m = 0; m <= s->order; m++) {
            number sum = exactly(0);
            for (int a = 0; a <= m; a++)
                FOR(part, 2)
                    sum = plus(sum, times(centre_part(s->centres[a], part ? IM : RE, j),
                                          centre_part(s->centres[m - a], part ? IM : RE, j)));
            set_centre(found->centres[m], j, negative(sum), exactly(0));
            total += sizes[m];
            for (int b = s->order - m + 1; b <= s->order; b++)
                beyond += sizes[m] * sizes[b];
        }
        double radius = s->radius[j], rounding = 4 * (s->order + 1) * FINE_ROUNDOFF * total * total;
        found->radius[j] = (radius * (2 * total + radius) + beyond + rounding) * UPWARD;
    }
    return found;
}

/* YES if the real parts tie, and NO if they do not, however they are rounded. `power` is 2 for
 * squares, which lie twice as far apart as their moduli. */
static verdict ties(const spectrum *s, int i, int j, double power) {
    interval gap = excess(s, i, j, RE, 1);
    double share = power * EPS;
    if (greater(gap.low, -gap.high) > 8 * share * greater(size_bound(s, i, 1), size_bound(s, j, 1)))
        return NO;
    double least = lesser(size_bound(s, i, -1), size_bound(s, j, -1));
    return widest(gap) <= share / 4 * least ? YES : UNSURE;
}

/* Equal, or conjugate. Mates within one group may be neither, as that may hold two real ones. */
static inline bool are_kin(evidence by, int i, int j) {
    return are_equal(by, i, j) ||
           (!is_own_mirror(by.groups, i) && are_equal(by, by.groups->mate[i], j));
}

/* Whether no other eigenvalue might cut the run of ties that i is in. */
static bool has_clear_run(evidence by, const spectrum *key, int i, double power) {
    FOR(other, by.groups->size)
        if (!ties(key, i, other, power) && !are_kin(by, i, other))
            return false;
    return true;
}

/* Whether i is sure to come before j in slowest order. */
static bool is_slower(evidence by, int i, int j) {
    const spectrum *s = by.values;
    verdict tie = ties(s, i, j, 1);
    if (tie == NO || (by.exact && is_real(by, i) && is_real(by, j)))
        return excess(s, i, j, RE, 1).low > 0;
    if (tie == UNSURE || !has_clear_run(by, s, i, 1))
        return false;
    double mine = AT(s->centres[0], IM, i), theirs = AT(s->centres[0], IM, j);
    interval higher = excess(s, j, i, IM, (mine < 0) == (theirs < 0) ? 1 : -1);
    return (theirs < 0 ? -higher.high : higher.low) > 8 * EPS * size_bound(s, j, 1) &&
           fabs(mine) < fabs(theirs);
}

/* Likewise in lowest order, which among real eigenvalues that decay is the same. */
static bool is_lower(evidence by, int i, int j) {
    verdict tie = ties(by.squares, i, j, 2);
    if (tie == NO)
        return excess(by.squares, i, j, RE, 1).low > 0;
    bool both_decay = is_real(by, i) && is_real(by, j) && size_bound(by.values, i, -1) > 0 &&
                      AT(by.values->centres[0], RE, i) < 0;
    return (both_decay || (tie == YES && has_clear_run(by, by.squares, i, 2))) &&
           is_slower(by, i, j);
}

static inline double centre_modulus(matrix centres, int j) {
    double re = AT(centres, RE, j), im = AT(centres, IM, j);
    return sqrt(re * re + im * im);
}

/* By the centres alone. */
static bool seems_to_precede(matrix centres, int i, int j, bool by_modulus) {
    double slower = difference(centre_part(centres, RE, i), centre_part(centres, RE, j));
    double mine = AT(centres, IM, i), theirs = AT(centres, IM, j);
    double tie = 2 * EPS * greater(centre_size(centres, i), centre_size(centres, j));
    double lower = by_modulus ? centre_modulus(centres, j) - centre_modulus(centres, i) : 0;
    if (fabs(lower) > 2 * tie)
        return lower > 0;
    if (fabs(slower) > tie || (mine == 0 && theirs == 0))
        return slower > 0;
    return fabs(fabs(mine) - fabs(theirs)) > tie ? fabs(mine) < fabs(theirs) : mine > theirs;
}

/* `rigid` marks those that are passed over, or is NULL. */
static bool *guess_first(arena *memory, matrix centres, int count, bool by_modulus,
                         const bool *rigid) {
    bool *kept = ARRAY(bool, centres.columns);
    FOR(rank, count) {
        int best = -1;
        FOR(j, centres.columns)
            if (!kept[j] && !(rigid && rigid[j]) &&
                (best < 0 || seems_to_precede(centres, j, best, by_modulus)))
                best = j;
        kept[best] = true;
    }
    return kept;
}

static bool *guess_rigid(arena *memory, matrix centres, int count) {
    return count ? guess_first(memory, centres, count, true, NULL) : NULL;
}

static bool is_closed(const grouping *g, const bool *kept) {
    FOR(j, g->size)
        if (kept[j] != kept[g->mate[j]])
            return false;
    return true;
}

/* YES if these are the first and can be kept, and NO if the first part conjugates or equals. */
static verdict confirm_first(evidence by, const bool *kept, bool by_modulus, const bool *rigid) {
    const grouping *g = by.groups;
    bool is_parted = false;
    FOR(i, g->size)
        for (int j = 0; kept[i] && j < g->size; j++)
            if (!kept[j] && !(rigid && rigid[j]) &&
                !(by_modulus ? is_lower : is_slower)(by, i, j)) {
                if (!are_kin(by, i, j))
                    return UNSURE;
                is_parted = true;
            }
    return is_parted || !is_closed(g, kept) ? NO : YES;
}

/* YES if these are nearer to 0 than all others, and NO if the last modulus ties with the next. */
static verdict confirm_rigid(evidence by, const bool *rigid) {
    bool is_tied = false;
    FOR(i, rigid ? by.groups->size : 0)
        for (int j = 0; rigid[i] && j < by.groups->size; j++) {
            verdict tie = rigid[j] ? NO : ties(by.squares, i, j, 2);
            if (tie == YES || (tie == UNSURE && are_kin(by, i, j)))
                is_tied = true;
            else if (!rigid[j] && (tie == UNSURE || !(excess(by.squares, i, j, RE, 1).low > 0)))
                return UNSURE;
        }
    return is_tied ? NO : YES;
}

#endif
