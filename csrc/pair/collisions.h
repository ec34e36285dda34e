/* Where real eigenvalues collide, with a model in each lane. The notation is that of beads.h.
 *
 * A mode with amplitudes (1 - y, -y) and a real eigenvalue λ has k = -p(λ) (1 - y)² - q(λ) y²,
 * where p belongs to the bead that moves more and q to the other. The mode makes this stationary in
 * y, and a collision makes it stationary in λ too. Eliminating λ leaves
 *
 *     K(y) = d (1 - 2y) + y² (e + D y²/n)       n = y² + (1 - y)²
 *
 * with p's d. So the collisions are exactly K's positive stationary values. As a function of |y|,
 * dK/d|y| is convex on y < 0 and on 0 < y <= 1/2, which leaves three:
 *   - the inner one, where the middle two of four real roots meet: K's minimum in 0 < y <= 1/2;
 *   - a bead's outer one, where the beads move together: its K's one maximum in y < 0;
 *   - a landing of a complex pair on the real axis: a minimum beyond that maximum.
 *
 * The stationary point is found in plain doubles. K is flat there, so the error in K is of second
 * order, and a ball holds it. Rates within 1e±40 need no rescaling.
 */
#ifndef SLOWFOLD_COLLISIONS_H
#define SLOWFOLD_COLLISIONS_H

#include "pair/beads.h"
#include "quartic/cubic.h"

/* Which collision each lane seeks, if any. */
struct search {
    masks inner, outer, landing;
    ball d;
    masks absent; /* set where an outer collision is proven not to exist */
};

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

/* log2 and exp2 within a few percent, by reading a double's bits as a fixed-point number. */
static inline vec rough_log2(vec x) {
    vec fixed = (vec)((bits)x >> 12 | (bits)splat(0x1p52));
    return fused(fixed, splat(0x1p-40), splat(-0x1p12 - 1023));
}

static inline vec rough_exp2(vec x) {
    return (vec)((bits)fused(x, splat(0x1p40), splat(0x1p52 + 1023 * 0x1p40)) << 12);
}

/* The positive root of t³ + a t = b > 0, within 10%: whichever term leads, then one correction. */
static inline vec rough_root(vec a, vec b) {
    vec from_a = 0.5 * rough_log2(magnitude(a)), from_b = (1. / 3) * rough_log2(b);
    vec lead = from_a - from_b, excess = larger(lead, splat(0));
    mask rising = a > 0;
    vec size = from_b + pick(rising, -2 * excess, excess);
    vec correction = 0.32 * rough_exp2(larger(-2 * magnitude(lead), splat(-60)));
    return rough_exp2(larger(size, splat(-200))) * (1 + negated_where(rising, correction));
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
        /* ψ lies above its asymptote, so that line's root is beyond a landing. */
        vec beyond = (0.25 * m->big_d.part[i].hi - d) * reciprocal(m->far_e.part[i].hi);
        s->part[i] = pick(search->landing.part[i], beyond, or_zero(search->inner.part[i], start));
        moving.part[i] = search->inner.part[i] | search->outer.part[i] | search->landing.part[i];
        search->absent.part[i] = (mask){0};
    }
    for (int step = 0;; step++) {
        EACH(i) {
            t[i] = tangent_at(m, search, i, s->part[i]);
            mask outer = search->outer.part[i], absent = outer & (t[i].slope > t[i].slope_error);
            search->absent.part[i] |= absent & (t[i].value > t[i].value_error);
            moving.part[i] &= ~absent & (magnitude(t[i].value) > 2 * t[i].value_error);
        }
        if (step == MAX_STEPS || !batch_bits(&moving))
            return;
        EACH(i) {
            mask outer = search->outer.part[i];
            vec value = t[i].value - or_zero(outer, t[i].value_error);
            vec slope = t[i].slope - or_zero(outer, 2 * t[i].slope_error);
            vec next = fused(-value, reciprocal(slope), s->part[i]);
            next = pick(search->inner.part[i], smaller(next, splat(0.5)), next);
            s->part[i] = pick(moving.part[i], next, s->part[i]);
        }
    }
}

/* K at its stationary point. If ψ's slope keeps half its size over s ± reach, that point is in
 * there, and K differs from K(s) by at most 2 |ψ(s)| reach. */
static ball stationary_value(const struct bead_pair *m, struct search *search) {
    doubles s, y;
    struct tangent t[PARTS];
    if (!any(&search->inner) && !any(&search->outer) && !any(&search->landing)) {
        search->absent = (masks){0};
        return (ball){0};
    }
    find_stationary_point(m, search, &s, t);
    EACH(i)
        y.part[i] = negated_where(~search->inner.part[i], s.part[i]);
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

static inline mask is_narrow(piece k) { return k.radius < EPS / 8 * k.hi; }

#endif
