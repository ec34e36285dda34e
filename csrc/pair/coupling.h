/* The kernel behind slowfold.critical_coupling, with a model in each lane.
 * docs/phase-diagrams.md derives it. Rates within 1e±40 need no rescaling.
 *
 * With g = γ/2 and the overdamping d = g² - ω², real eigenvalues collide where
 *
 *     K(y) = d (1 - 2y) + y² (e + D y²/n)       n = y² + (1 - y)²
 *
 * is stationary, and K is then the coupling. D = (g1 - g2)², e = d1 + d2 - D, and d belongs to the
 * bead that moves more in the colliding mode. A reduction can end only at an inner collision, the
 * minimum of K in 0 < y <= 1/2, or an outer one, its maximum in y < 0. Signs say which.
 */
#ifndef SLOWFOLD_COUPLING_H
#define SLOWFOLD_COUPLING_H

#include "pair/kernels.h"
#include "quartic/cubic.h"

struct bead_pair {
    doubles omega[2], g[2];
    ball d[2], big_d, e;
    ball far_e;     /* e + D/2, the limit of K/y² */
    ball lead;      /* d1 - d2 */
    ball resultant; /* of p1 and p2: negative when the beads' real roots alternate */
    masks far_e_is_zero;
};

/* What a lane's answer is: 0 unless a mask says otherwise. */
struct search {
    masks inner, outer, never, is_big_d;
    masks unsure;
    ball d;
};

/* a ± b, to full relative accuracy however much cancels. */
OPERATION ball exact_sum(const doubles *a, double sign, const doubles *b) {
    ball out;
    EACH(i) {
        double_double sum = two_sum(a->part[i], sign * b->part[i]);
        out.part[i] = exact_piece(sum.hi, sum.lo);
    }
    return out;
}

/* Each quantity has forms that keep their digits on the lines that phase diagrams follow: equal
 * rates, critical damping, and rates of very different sizes. */
static void describe_beads(struct bead_pair *m) {
    ball omega_sq[2], g[2];
    for (int bead = 0; bead < 2; bead++) {
        ball omega = exact(&m->omega[bead]);
        omega_sq[bead] = mul(omega, omega);
        g[bead] = exact(&m->g[bead]);
        m->d[bead] = mul(exact_sum(&m->g[bead], -1, &m->omega[bead]), add(g[bead], omega));
    }
    ball g_gap = exact_sum(&m->g[0], -1, &m->g[1]), g_sum = exact_sum(&m->g[0], 1, &m->g[1]);
    ball omega_gap = exact_sum(&m->omega[0], -1, &m->omega[1]);
    ball omega_sum = exact_sum(&m->omega[0], 1, &m->omega[1]);
    ball omega_sq_gap = mul(omega_gap, omega_sum);
    m->big_d = mul(g_gap, g_gap);
    m->e = tighter(sub(add(m->d[0], m->d[1]), m->big_d),
                   sub(times(mul(g[0], g[1]), 2), add(omega_sq[0], omega_sq[1])));
    m->lead = tighter(sub(m->d[0], m->d[1]), sub(mul(g_gap, g_sum), omega_sq_gap));
    ball cross = sub(mul(g[0], omega_sq[1]), mul(g[1], omega_sq[0]));
    m->resultant = add(mul(omega_sq_gap, omega_sq_gap), times(mul(g_gap, cross), 4));

    ball excess; /* g_sum - omega_sum */
    EACH(i) {
        double_double hi = two_sum(g_sum.part[i].hi, -omega_sum.part[i].hi);
        double_double lo = two_sum(g_sum.part[i].lo, -omega_sum.part[i].lo);
        excess.part[i] = piece_sum(exact_piece(hi.hi, hi.lo), exact_piece(lo.hi, lo.lo));
        m->far_e_is_zero.part[i] = (hi.hi == 0) & (lo.hi == 0) & (omega_gap.part[i].hi == 0);
    }
    m->far_e = times(sub(mul(excess, add(g_sum, omega_sum)), mul(omega_gap, omega_gap)), 0.5);
    m->far_e = tighter(m->far_e, add(m->e, times(m->big_d, 0.5)));
}

/* The table of cases. The major bead is the more overdamped one, or bead 1 of identical beads. */
static void choose_search(const struct bead_pair *m, enum ending ending, struct search *s) {
    EACH(i) {
        vec g1 = m->g[0].part[i], g2 = m->g[1].part[i];
        vec omega1 = m->omega[0].part[i], omega2 = m->omega[1].part[i];
        piece e = m->e.part[i], far_e = m->far_e.part[i], resultant = m->resultant.part[i];
        mask identical = (g1 == g2) & (omega1 == omega2);
        mask both_critical = (g1 == omega1) & (g2 == omega2);
        mask both_real = (g1 > omega1) & (g2 > omega2), any_real = (g1 > omega1) | (g2 > omega2);
        mask first_is_major = identical | (m->lead.part[i].hi > 0);
        mask alternate = both_real & ~identical & (resultant.hi < 0);
        mask overlap = alternate | (both_real & (e.hi > 0));
        mask major_ends = any_real & ~m->far_e_is_zero.part[i] & (far_e.hi < 0);
        mask major_is_sure = ~any_real | m->far_e_is_zero.part[i] | is_nonzero(far_e);

        mask roots_differ = is_nonzero(resultant) & (alternate | is_nonzero(e));
        roots_differ |= (g1 < omega1) | (g2 < omega2);
        mask sure = identical | both_critical | (is_nonzero(m->lead.part[i]) & roots_differ);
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
            mask real = first ? g1 > omega1 : g2 > omega2, on_left = first ? g1 > g2 : g2 > g1;
            mask major = first ? first_is_major : ~first_is_major;
            inner = (alternate & on_left) | (overlap & ~alternate & ~major);
            of_major = major & ~inner;
            outer = real & ~inner & (~major | major_ends);
            never = (real & ~inner & ~outer) | (major & identical & both_critical);
            sure &= ~(real & of_major) | major_is_sure;
        }
        s->inner.part[i] = inner & sure, s->outer.part[i] = outer & sure;
        s->never.part[i] = never, s->is_big_d.part[i] = is_big_d, s->unsure.part[i] = ~sure;
        s->d.part[i] = piece_pick(of_major ^ first_is_major, m->d[1].part[i], m->d[0].part[i]);
    }
}

/* ψ = (dK/ds)/2 at s = |y|, in plain doubles. It is convex in s on both sides. */
struct tangent {
    vec value, value_error, slope, slope_error;
    vec bend; /* the part of the slope that varies; it is at most cubic in s, locally */
};

static inline struct tangent tangent_at(const struct bead_pair *m, const struct search *search,
                                        int i, vec s) {
    mask outer = ~search->inner.part[i], far = s > 1;
    vec y = negated_where(outer, s), z = y * (1 - y), n = 1 - 2 * z, q = reciprocal(n), zq = z * q;
    vec big_d = m->big_d.part[i].hi, d = search->d.part[i].hi;
    piece e = piece_pick(far, m->far_e.part[i], m->e.part[i]);
    /* Far out, K's curved part is nearly a parabola, which is moved into e and the constant. */
    vec curve = big_d * pick(far, 0.25 * (1 + 2 * s) * q * q, s * (s * q) * (s * q) * (1 + n - y));
    vec shift = or_zero(far, 0.25 * big_d);
    struct tangent t = {.bend = 2 * big_d * zq * zq * (1 + 2 * q)};
    vec curve_slope = pick(far, big_d * (q - 1.5) * q * q, t.bend);
    t.bend = magnitude(curve_slope);
    t.value = fused(e.hi, s, negated_where(~outer, d) - shift) + curve;
    t.slope = e.hi + curve_slope;
    t.slope_error = fused(splat(32 * EPS), magnitude(e.hi) + t.bend, e.radius);
    t.value_error = fused(splat(32 * EPS), d + shift + curve, t.slope_error * s);
    return t;
}

/* Newton's method, which convexity makes monotone. Outer steps start at 0 and allow for rounding,
 * so they never pass a root of ψ: if its slope turns positive, there is no collision. */
static void find_stationary_point(const struct bead_pair *m, struct search *search, doubles *s,
                                  struct tangent t[PARTS]) {
    enum { MAX_STEPS = 64 };
    masks moving;
    EACH(i) {
        vec d = search->d.part[i].hi, e = m->e.part[i].hi;
        vec scale = 0.5 * reciprocal(m->big_d.part[i].hi + d);
        vec start = smaller(rough_root(e * scale, d * scale), splat(0.5));
        start = pick(e * start > d, d * reciprocal(e), start);
        s->part[i] = or_zero(search->inner.part[i], start);
        moving.part[i] = search->inner.part[i] | search->outer.part[i];
    }
    for (int step = 0;; step++) {
        EACH(i) {
            t[i] = tangent_at(m, search, i, s->part[i]);
            mask outer = search->outer.part[i], absent = outer & (t[i].slope > t[i].slope_error);
            search->never.part[i] |= absent & (t[i].value > t[i].value_error);
            moving.part[i] &= ~absent & (magnitude(t[i].value) > 2 * t[i].value_error);
        }
        if (step == MAX_STEPS || !batch_bits(&moving))
            return;
        EACH(i) {
            mask outer = search->outer.part[i];
            vec value = t[i].value - or_zero(outer, t[i].value_error);
            vec slope = t[i].slope - or_zero(outer, 2 * t[i].slope_error);
            vec next = fused(-value, reciprocal(slope), s->part[i]);
            next = pick(outer, next, smaller(next, splat(0.5)));
            s->part[i] = pick(moving.part[i], next, s->part[i]);
        }
    }
}

/* K at its stationary point. If ψ's slope keeps half its size over s ± reach, that point is in
 * there, and K differs from K(s) by at most 2 |ψ(s)| reach. */
static ball stationary_value(const struct bead_pair *m, struct search *search) {
    doubles s, y;
    struct tangent t[PARTS];
    find_stationary_point(m, search, &s, t);
    EACH(i)
        y.part[i] = negated_where(search->outer.part[i], s.part[i]);
    ball at = exact(&y), square = mul(at, at);
    ball v = sub(constant((struct constant){1, 0}), times(at, 2));
    ball weight = over(m->big_d, add(v, times(square, 2)));
    ball rest = tighter(add(m->e, mul(weight, square)), sub(m->far_e, times(mul(weight, v), 0.5)));
    ball k = add(mul(search->d, v), mul(square, rest));
    EACH(i) {
        vec size = magnitude(t[i].value) + t[i].value_error;
        vec slope = negated_where(search->outer.part[i], t[i].slope);
        vec reach = 2 * size * reciprocal(slope), share = reach * reciprocal(s.part[i]);
        mask proven = (share < 0x1p-6) & (share > 0) &
                      (fused(5 * share, t[i].bend, t[i].slope_error) < 0.5 * slope);
        k.part[i].radius = or_nan(proven, fused(2 * size, reach, k.part[i].radius));
    }
    return k;
}

/* The largest double that is below all of a narrow positive ball. */
static inline vec rounded_down(piece x) {
    double_double least = fast_two_sum(x.hi, x.lo - 2 * x.radius);
    return (vec)((mask)least.hi + (least.lo < 0));
}

static int map_critical_coupling(const double *const rates[4], enum ending ending, int n,
                                 double *out, int *list) {
    int listed = 0;
    for (int first = 0; first < n; first += LANES) {
        int count = n - first < LANES ? n - first : LANES;
        struct bead_pair m;
        struct search search;
        for (int bead = 0; bead < 2; bead++) {
            load_lanes(&m.omega[bead], rates[bead] + first, count);
            load_lanes(&m.g[bead], rates[2 + bead] + first, count);
            EACH(i)
                m.g[bead].part[i] *= 0.5;
        }
        describe_beads(&m);
        choose_search(&m, ending, &search);
        bool any = batch_bits(&search.inner) | batch_bits(&search.outer);
        ball found = any ? stationary_value(&m, &search) : m.big_d;
        doubles column;
        EACH(i) {
            mask never = search.never.part[i], is_big_d = search.is_big_d.part[i];
            mask finite = (search.inner.part[i] | search.outer.part[i] | is_big_d) & ~never;
            piece k = piece_pick(is_big_d, m.big_d.part[i], found.part[i]);
            column.part[i] = pick(never, splat(INFINITY), or_zero(finite, rounded_down(k)));
            search.unsure.part[i] |= finite & ~(k.radius < EPS / 8 * k.hi);
        }
        store_rows(out + first, &column, 1, count);
        listed += list_lanes(&search.unsure, first, count, list + listed);
    }
    return listed;
}

#endif
