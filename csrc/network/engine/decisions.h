/* What the eigenvalues' discs decide: which are equal or real, and whether they decay. A decision
 * must be the one that the rounded eigenvalues would give, so what is near a tie's edge stays open.
 */
#ifndef SLOWFOLD_DECISIONS_H
#define SLOWFOLD_DECISIONS_H

#include "network/engine/discs.h"

#define EPS 0x1p-52

typedef enum { NO = -1, UNSURE, YES } verdict;

typedef struct {
    const spectrum *values;
    const grouping *groups;
    bool exact;              /* as in the model */
    const spectrum *squares; /* only where moduli are compared */
} evidence;

typedef struct {
    double low, high;
} interval;

/* Of one part of eigenvalue i, less `sign` times that of j. */
static interval excess(const spectrum *s, int i, int j, int part, double sign) {
    number other = centre_part(s->centres[0], part, j);
    double centre =
        difference(centre_part(s->centres[0], part, i), sign < 0 ? negative(other) : other);
    double radius = (motion(s, i, j, part, sign) + s->radius[i] + s->radius[j]) * UPWARD +
                    0x1p-40 * fabs(centre);
    return (interval){centre - radius, centre + radius};
}

static inline double widest(interval x) { return greater(-x.low, x.high); }

static bool are_equal(evidence by, int i, int j) {
    const spectrum *s = by.values;
    if (i == j || (s->is_counted && together(&s->overlaps, i, j)) ||
        (is_zero(s, i) && is_zero(s, j)))
        return true;
    double apart = widest(excess(s, i, j, RE, 1)) + widest(excess(s, i, j, IM, 1));
    return !by.exact && apart <= 0x1p-8 * EPS * size_bound(s, i, -1);
}

static bool is_real(evidence by, int j) {
    return is_own_mirror(by.groups, j) && (is_alone(by.groups, j) || by.values->is_counted ||
                                           is_zero(by.values, j) || j == by.values->traced);
}

/* Whether as many discs meet some disc's mirror image in the imaginary axis as the facts say. One
 * eigenvalue whose disc meets only its own image is then on the axis. */
static bool is_on_axis(evidence by, const sf_facts *facts, int j) {
    const spectrum *s = by.values;
    int mirrored = 0;
    FOR(a, facts->mirrored ? by.groups->size : 0) {
        bool meets = false;
        FOR(b, by.groups->size) {
            interval re = excess(s, a, b, RE, -1), im = excess(s, a, b, IM, 1);
            if (re.low <= 0 && 0 <= re.high && im.low <= 0 && 0 <= im.high) {
                if (a == j && !are_equal(by, a, b))
                    return false;
                meets = true;
            }
        }
        if (a == j && !meets)
            return false;
        mirrored += meets;
    }
    return facts->mirrored && mirrored == facts->mirrored;
}

/* Whether all the `chosen` eigenvalues decay, or without those all of them. Unless ties are exact a
 * real part within 4 eps counts as 0; but in equilibrium the facts overrule that. */
static verdict decays(evidence by, const sf_facts *facts, const bool *chosen, bool in_equilibrium) {
    const spectrum *s = by.values;
    if (facts->stationary > 0 ||
        (!chosen && (facts->stationary || facts->mirrored || facts->zeros)))
        return facts->stationary > 0 ? YES : NO;
    verdict found = YES;
    FOR(leader, by.groups->size)
        if (by.groups->leader[leader] == leader && (!chosen || chosen[leader])) {
            bool all_decay = true, all_last = true;
            EACH_MEMBER(j, by.groups, leader) {
                double centre = AT(s->centres[0], RE, j);
                double radius =
                    motion(s, j, -1, RE, 1) + s->radius[j] * UPWARD + 0x1p-40 * fabs(centre);
                double ignored = by.exact || in_equilibrium ? 0 : 3 * EPS * size_bound(s, j, -1);
                all_decay &= centre + radius < (by.exact ? 0 : -8 * EPS * size_bound(s, j, 1));
                all_last &= centre - radius > -ignored || is_zero(s, j);
            }
            if (all_last || (!all_decay && s->overlaps.size && is_on_axis(by, facts, leader)))
                return NO;
            found = all_decay ? found : UNSURE;
        }
    return found;
}

/* Bounds on the largest real or imaginary part of any eigenvalue. */
static interval fastest_rate(evidence by) {
    interval rate = {0, 0};
    FOR(j, by.groups->size) {
        rate.high = greater(rate.high, size_bound(by.values, j, 1));
        if (by.groups->leader[j] == j) {
            double least = INFINITY;
            EACH_MEMBER(i, by.groups, j)
                least = lesser(least, size_bound(by.values, i, -1));
            rate.low = greater(rate.low, least);
        }
    }
    return rate;
}

#endif
