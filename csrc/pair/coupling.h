/* The kernel behind slowfold.critical_coupling. Signs say which collision ends a reduction.
 *
 *   Roots at k = 0   First of all    A bead   x1, x2          Minor's position   Major's position
 *   nested           inner           never    inner           inner              never
 *   side by side     minor's outer   never    minor's outer   minor's outer      major's outer
 *   alternating      inner           inner    inner           inner if its γ is the larger; else
 *                                                             minor's outer      never
 *   major's real     major's outer   never    0               0                  major's outer
 *   none real        never           never    0               0                  0
 *
 * An outer collision that does not exist means never. The major bead's exists when 2e + D < 0.
 * A critically damped bead's roots turn complex at once, so they count as not real. If both beads
 * are so, two complex pairs meet at k = D; or if they are identical, bead 1's roots stay real.
 */
#ifndef SLOWFOLD_COUPLING_H
#define SLOWFOLD_COUPLING_H

#include "pair/collisions.h"

/* A lane that seeks no collision ends at 0, unless a mask says otherwise. */
struct verdict {
    masks never, is_big_d, unsure;
};

static void choose_search(const struct bead_pair *m, enum ending ending, struct search *s,
                          struct verdict *verdict) {
    EACH(i) {
        mask identical = m->identical.part[i], both_critical = m->both_critical.part[i];
        mask both_real = m->overdamped[0].part[i] & m->overdamped[1].part[i];
        mask overlap = m->overlap.part[i], alternate = m->alternate.part[i];
        mask first_is_major = m->first_is_major.part[i], major_ends = m->major_ends.part[i];
        mask sure = m->sure.part[i], major_is_sure = m->major_is_sure.part[i];
        mask none = {0}, inner = none, outer = none, never = none, is_big_d = none;
        mask of_major = none;
        if (ending == FIRST_COLLISION || ending == END_OF_POSITIONS) {
            inner = overlap;
            outer = both_real & ~overlap;
        }
        if (ending == FIRST_COLLISION) {
            of_major = ~both_real;
            outer |= of_major & major_ends;
            sure &= both_real | major_is_sure;
        }
        if (ending == END_OF_BEAD)
            inner = alternate;
        if (ending == FIRST_COLLISION || ending == END_OF_BEAD) {
            is_big_d = both_critical & ~identical; /* two complex pairs meet */
            never = ~(inner | outer | is_big_d);
        }
        if (ending == END_OF_X1 || ending == END_OF_X2) {
            bool first = ending == END_OF_X1;
            mask real = m->overdamped[!first].part[i];
            mask on_left = m->g_gap.part[i].hi * (first ? 1. : -1.) > 0;
            mask major = first ? first_is_major : ~first_is_major;
            inner = (alternate & on_left) | (overlap & ~alternate & ~major);
            of_major = major & ~inner;
            outer = real & ~inner & (~major | major_ends);
            never = (real & ~inner & ~outer) | (major & identical & both_critical);
            sure &= ~(real & of_major) | major_is_sure;
        }
        s->inner.part[i] = inner & sure, s->outer.part[i] = outer & sure, s->landing.part[i] = none;
        verdict->never.part[i] = never, verdict->is_big_d.part[i] = is_big_d;
        verdict->unsure.part[i] = ~sure;
        s->d.part[i] = piece_pick(of_major ^ first_is_major, m->d[1].part[i], m->d[0].part[i]);
    }
}

/* The collision that ends each lane's reduction: exactly 0 or infinite if none does. */
static ball find_ending(const struct bead_pair *m, enum ending ending, masks *unsure) {
    struct search search;
    struct verdict verdict;
    choose_search(m, ending, &search, &verdict);
    ball found = stationary_value(m, &search);
    EACH(i) {
        mask never = verdict.never.part[i] | search.absent.part[i];
        mask is_big_d = verdict.is_big_d.part[i];
        mask finite = (search.inner.part[i] | search.outer.part[i] | is_big_d) & ~never;
        piece k = piece_or_zero(finite, piece_pick(is_big_d, m->big_d.part[i], found.part[i]));
        unsure->part[i] = verdict.unsure.part[i] | (finite & ~is_narrow(k));
        k.hi = pick(never, splat(INFINITY), k.hi);
        found.part[i] = k;
    }
    return found;
}

static int map_critical_coupling(const struct rates *rates, enum ending ending, int n, double *out,
                                 int *list) {
    int listed = 0;
    for (int first = 0; first < n; first += LANES) {
        int count = n - first < LANES ? n - first : LANES;
        struct bead_pair m;
        masks unsettled;
        doubles column;
        load_beads(&m, rates, first, count);
        describe_beads(&m);
        ball k = find_ending(&m, ending, &unsettled);
        EACH(i)
            column.part[i] = pick(k.part[i].radius == 0, k.part[i].hi, rounded_down(k.part[i]));
        store_rows(out + first, &column, 1, count);
        listed += list_lanes(&unsettled, first, count, list + listed);
    }
    return listed;
}

#endif
