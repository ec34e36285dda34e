/* Every collision of a model, and the labels between them, without exact arithmetic.
 *
 * coupling.h gives the first collision. Roots that lie side by side may go on to the major bead's
 * outer one. With alternating roots the minor bead's outer one exists only after a window, which a
 * landing of the inner pair closes. By collisions.h there are no others on the real axis; and
 * complex pairs meet only if d1 = d2, which is charted only for identical or critical beads.
 */
#ifndef SLOWFOLD_CHART_H
#define SLOWFOLD_CHART_H

#include "pair/coupling.h"

#include <float.h>

/* How the roots lie just above k = 0. Left and right say where the major bead's centre is. */
enum arrangement {
    NONE_REAL,
    BOTH_CRITICAL, /* and not identical; the bead with less friction counts as major */
    MAJOR_REAL,
    NESTED,
    BESIDE_RIGHT,
    BESIDE_LEFT,
    ALTERNATING_RIGHT,
    ALTERNATING_LEFT,
    ARRANGEMENTS
};

/* The slots are those of the major bead's slow and fast branches, then of the minor bead's. */
static const struct labels STRETCHES[ARRANGEMENTS][MAX_COLLISIONS + 1] = {
    [NONE_REAL] = {{0, {0, 1, 2, 3}}},
    [BOTH_CRITICAL] = {{0, {0, 1, 2, 3}}, {0, {2, 1, 0, 3}}},
    [MAJOR_REAL] = {{2, {0, 1, 2, 3}}, {0, {0, 1, 2, 3}}},
    [NESTED] = {{4, {0, 3, 1, 2}}, {2, {0, 1, 2, 3}}},
    [BESIDE_RIGHT] = {{4, {0, 1, 2, 3}}, {2, {0, 1, 2, 3}}, {0, {0, 1, 2, 3}}},
    [BESIDE_LEFT] = {{4, {2, 3, 0, 1}}, {2, {0, 1, 2, 3}}, {0, {0, 1, 2, 3}}},
    [ALTERNATING_RIGHT] = {{4, {0, 2, 1, 3}},
                           {2, {0, 3, 2, 1}},
                           {4, {0, 1, 2, 3}},
                           {2, {0, 1, 2, 3}}},
    [ALTERNATING_LEFT] = {{4, {1, 3, 0, 2}},
                          {2, {2, 1, 0, 3}},
                          {4, {2, 3, 0, 1}},
                          {2, {0, 1, 2, 3}}},
};

static inline struct labels labels_of(enum arrangement arrangement, int stretch,
                                      bool second_is_major) {
    struct labels by_rank = STRETCHES[arrangement][stretch], out = by_rank;
    for (int branch = 0; branch < 4; branch++)
        out.slots[branch] = by_rank.slots[branch ^ 2 * second_is_major];
    return out;
}

struct charts {
    doubles arrangement;
    masks second_is_major, unsure;
    ball collision[MAX_COLLISIONS]; /* ascending, and infinite after the last */
};

static inline piece never_piece(void) { return (piece){splat(INFINITY), splat(0), splat(0)}; }

/* A proof that k is below or above a narrow ball. Nearby doubles subtract exactly. */
static inline mask is_below(vec k, piece x) { return (k - x.hi) - x.lo < -2 * x.radius; }
static inline mask is_above(vec k, piece x) { return (k - x.hi) - x.lo > 2 * x.radius; }

static void find_arrangement(const struct bead_pair *m, struct charts *c) {
    EACH(i) {
        mask identical = m->identical.part[i], first_has_more = m->g_gap.part[i].hi > 0;
        mask both_critical = m->both_critical.part[i] & ~identical;
        mask second =
            (both_critical & first_has_more) | (~both_critical & ~m->first_is_major.part[i]);
        mask both_real = m->overdamped[0].part[i] & m->overdamped[1].part[i];
        mask any_real = m->overdamped[0].part[i] | m->overdamped[1].part[i] |
                        (identical & m->both_critical.part[i]);
        vec left = or_zero(first_has_more ^ second, splat(1));
        vec which = pick(any_real, splat(MAJOR_REAL), splat(NONE_REAL));
        which = pick(both_critical, splat(BOTH_CRITICAL), which);
        which = pick(both_real, splat(BESIDE_RIGHT) + left, which);
        which = pick(m->overlap.part[i], splat(NESTED), which);
        c->arrangement.part[i] = pick(m->alternate.part[i], splat(ALTERNATING_RIGHT) + left, which);
        c->second_is_major.part[i] = second;
    }
}

/* Collisions are sought only as far as `reach`: a later one may be reported as infinite. */
static void find_charts(const struct bead_pair *m, const doubles *reach, struct charts *c) {
    struct search search = {0};
    find_arrangement(m, c);
    c->collision[0] = find_ending(m, FIRST_COLLISION, &c->unsure);

    /* The last collision: the major's outer one beside the minor, or the end of a window. */
    EACH(i) {
        mask goes_on = ~c->unsure.part[i] & ~is_below(reach->part[i], c->collision[0].part[i]);
        mask beside = m->overdamped[0].part[i] & m->overdamped[1].part[i] & ~m->overlap.part[i];
        c->unsure.part[i] |= goes_on & beside & ~m->major_is_sure.part[i];
        search.outer.part[i] = goes_on & (m->alternate.part[i] | (beside & m->major_ends.part[i]));
        search.d.part[i] =
            piece_pick(beside ^ m->first_is_major.part[i], m->d[1].part[i], m->d[0].part[i]);
    }
    ball last = stationary_value(m, &search);
    EACH(i) {
        mask exists = search.outer.part[i] & ~search.absent.part[i];
        c->unsure.part[i] |= exists & ~is_narrow(last.part[i]);
        last.part[i] = piece_pick(exists, last.part[i], never_piece());
        search.landing.part[i] = exists & m->alternate.part[i] & ~c->unsure.part[i];
        search.outer.part[i] = (mask){0};
    }
    ball landing = stationary_value(m, &search);
    EACH(i) {
        mask window = search.landing.part[i];
        c->unsure.part[i] |= window & ~is_narrow(landing.part[i]);
        c->collision[1].part[i] = piece_pick(window, landing.part[i], last.part[i]);
        c->collision[2].part[i] = piece_pick(window, last.part[i], never_piece());
    }
}

static bool chart_model(const struct rates *rates, struct chart *out) {
    struct bead_pair m;
    struct charts c;
    doubles reach;
    EACH(i)
        reach.part[i] = splat(DBL_MAX);
    load_beads(&m, rates, 0, 1);
    describe_beads(&m);
    find_charts(&m, &reach, &c);
    if (c.unsure.part[0][0])
        return false;
    int count = 0;
    for (; count < MAX_COLLISIONS && c.collision[count].part[0].hi[0] < INFINITY; count++) {
        piece k = c.collision[count].part[0];
        out->below[count] = rounded_down(k)[0];
        k.lo += 4 * k.radius;
        out->not_above[count] = rounded_down(k)[0];
    }
    out->collisions = count;
    for (int stretch = 0; stretch <= count; stretch++)
        out->stretch[stretch] = labels_of((enum arrangement)c.arrangement.lane[0], stretch,
                                          c.second_is_major.part[0][0]);
    return true;
}

#endif
