/* A model in each lane, and how its roots lie at k = 0.
 *
 * Each bead has g = γ/2 and the overdamping d = g² - ω², which is positive if its roots are real.
 * Let D = (g1 - g2)² and e = d1 + d2 - D. The signs of each d, of e and of the resultant of p1 and
 * p2 tell whether the beads' real roots are nested, side by side or alternating. A sign is used
 * only if its ball excludes zero, or it comes from an exact comparison of the rates.
 */
#ifndef SLOWFOLD_BEADS_H
#define SLOWFOLD_BEADS_H

#include "base/ball.h"
#include "pair/kernels.h"

struct rate {
    doubles hi, lo;
};

struct bead_pair {
    struct rate omega[2], g[2];
    ball omega_sq[2], d[2], g_gap, big_d, e;
    ball far_e; /* e + D/2 */
    ball lead;  /* d1 - d2 */

    /* The major bead is the more overdamped one, or bead 1 of identical beads. */
    masks first_is_major, overdamped[2], identical, both_critical, equal_frictions;
    masks overlap, alternate;  /* the beads' intervals of real roots; and neither holds the other */
    masks major_ends;          /* its two real roots meet */
    masks sure, major_is_sure; /* of all but major_ends, and of that */
};

static void load_rate(struct rate *x, const struct rates *given, int which, double factor,
                      int first, int count) {
    load_lanes(&x->hi, given->hi[which] + first, count);
    if (given->lo[which])
        load_lanes(&x->lo, given->lo[which] + first, count);
    else
        x->lo = (doubles){0};
    EACH(i)
        x->hi.part[i] *= factor, x->lo.part[i] *= factor;
}

static inline void load_beads(struct bead_pair *m, const struct rates *given, int first,
                              int count) {
    for (int bead = 0; bead < 2; bead++) {
        load_rate(&m->omega[bead], given, bead, 1, first, count);
        load_rate(&m->g[bead], given, 2 + bead, 0.5, first, count);
    }
}

OPERATION ball rate_ball(const struct rate *x) {
    ball out;
    EACH(i)
        out.part[i] = exact_piece(x->hi.part[i], x->lo.part[i]);
    return out;
}

static inline mask are_equal(const struct rate *a, const struct rate *b, int i) {
    return (a->hi.part[i] == b->hi.part[i]) & (a->lo.part[i] == b->lo.part[i]);
}

/* What rounding the low parts, and a sum of them, can lose. It is 0 for doubles. */
static inline vec blur_of(const struct rate *a, const struct rate *b, int i) {
    return 4 * EPS * (magnitude(a->lo.part[i]) + magnitude(b->lo.part[i]));
}

/* a ± b. For doubles, and for equal rates, it is right to all its digits however much cancels. */
OPERATION ball rate_sum(const struct rate *a, double sign, const struct rate *b) {
    ball out;
    EACH(i) {
        double_double sum = two_sum(a->hi.part[i], sign * b->hi.part[i]);
        sum = two_sum(sum.hi, sum.lo + (a->lo.part[i] + sign * b->lo.part[i]));
        out.part[i] = exact_piece(sum.hi, sum.lo);
        out.part[i].radius += or_zero(~are_equal(a, b, i), blur_of(a, b, i));
    }
    return out;
}

/* e + D/2 = ((g1 + g2)² - (ω1 + ω2)² - (ω1 - ω2)²)/2. Returns the lanes where it is exactly 0. */
static masks find_far_e(struct bead_pair *m, const ball *g_sum, const ball *omega_sum,
                        const ball *omega_gap) {
    ball excess; /* g_sum - omega_sum */
    masks is_zero;
    EACH(i) {
        double_double hi = two_sum(g_sum->part[i].hi, -omega_sum->part[i].hi);
        double_double lo = two_sum(g_sum->part[i].lo, -omega_sum->part[i].lo);
        mask inexact = blur_of(m->g, m->g + 1, i) + blur_of(m->omega, m->omega + 1, i) != 0;
        excess.part[i] = piece_sum(exact_piece(hi.hi, hi.lo), exact_piece(lo.hi, lo.lo));
        excess.part[i].radius +=
            or_zero(inexact, g_sum->part[i].radius + omega_sum->part[i].radius);
        is_zero.part[i] = ~inexact & (hi.hi == 0) & (lo.hi == 0) & (omega_gap->part[i].hi == 0);
    }
    m->far_e = times(sub(mul(excess, add(*g_sum, *omega_sum)), mul(*omega_gap, *omega_gap)), 0.5);
    m->far_e = tighter(m->far_e, add(m->e, times(m->big_d, 0.5)));
    return is_zero;
}

/* Each quantity has forms that keep their digits on the lines that phase diagrams follow: equal
 * rates, critical damping, and rates of very different sizes. */
static void describe_beads(struct bead_pair *m) {
    ball g[2], past_critical[2];
    for (int bead = 0; bead < 2; bead++) {
        ball omega = rate_ball(&m->omega[bead]);
        m->omega_sq[bead] = mul(omega, omega);
        g[bead] = rate_ball(&m->g[bead]);
        past_critical[bead] = rate_sum(&m->g[bead], -1, &m->omega[bead]);
        m->d[bead] = mul(past_critical[bead], add(g[bead], omega));
    }
    m->g_gap = rate_sum(&m->g[0], -1, &m->g[1]);
    ball g_sum = rate_sum(&m->g[0], 1, &m->g[1]);
    ball omega_gap = rate_sum(&m->omega[0], -1, &m->omega[1]);
    ball omega_sum = rate_sum(&m->omega[0], 1, &m->omega[1]);
    ball omega_sq_gap = mul(omega_gap, omega_sum);
    m->big_d = mul(m->g_gap, m->g_gap);
    m->e = tighter(sub(add(m->d[0], m->d[1]), m->big_d),
                   sub(times(mul(g[0], g[1]), 2), add(m->omega_sq[0], m->omega_sq[1])));
    m->lead = tighter(sub(m->d[0], m->d[1]), sub(mul(m->g_gap, g_sum), omega_sq_gap));
    ball cross = sub(mul(g[0], m->omega_sq[1]), mul(g[1], m->omega_sq[0]));
    ball resultant = add(mul(omega_sq_gap, omega_sq_gap), times(mul(m->g_gap, cross), 4));
    masks far_e_is_zero = find_far_e(m, &g_sum, &omega_sum, &omega_gap);

    EACH(i) {
        mask critical[2], real[2], underdamped = {0};
        mask equal_frictions = are_equal(&m->g[0], &m->g[1], i);
        mask signs_known = equal_frictions | is_nonzero(m->g_gap.part[i]);
        for (int bead = 0; bead < 2; bead++) {
            critical[bead] = are_equal(&m->g[bead], &m->omega[bead], i);
            real[bead] = m->overdamped[bead].part[i] = past_critical[bead].part[i].hi > 0;
            underdamped |= past_critical[bead].part[i].hi < 0;
            signs_known &= critical[bead] | is_nonzero(past_critical[bead].part[i]);
        }
        piece e = m->e.part[i], far_e = m->far_e.part[i], lead = m->lead.part[i];
        mask identical = equal_frictions & are_equal(&m->omega[0], &m->omega[1], i);
        mask both_real = real[0] & real[1], any_real = real[0] | real[1];
        mask alternate = both_real & ~identical & (resultant.part[i].hi < 0);
        mask roots_differ =
            underdamped | (is_nonzero(resultant.part[i]) & (alternate | is_nonzero(e)));
        m->equal_frictions.part[i] = equal_frictions;
        m->identical.part[i] = identical;
        m->both_critical.part[i] = critical[0] & critical[1];
        m->first_is_major.part[i] = identical | (lead.hi > 0);
        m->alternate.part[i] = alternate;
        m->overlap.part[i] = alternate | (both_real & (e.hi > 0));
        m->major_ends.part[i] = any_real & ~far_e_is_zero.part[i] & (far_e.hi < 0);
        m->major_is_sure.part[i] = ~any_real | far_e_is_zero.part[i] | is_nonzero(far_e);
        m->sure.part[i] = signs_known & (identical | m->both_critical.part[i] |
                                         (is_nonzero(lead) & roots_differ));
    }
}

#endif
