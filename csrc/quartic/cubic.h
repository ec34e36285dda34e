/* One real root of x³ + p x² + c x - r, with a proof of which root it is. */
#ifndef SLOWFOLD_CUBIC_H
#define SLOWFOLD_CUBIC_H

#include "base/ball.h"

struct cubic {
    ball p, c, r;
};

struct rough_cubic {
    doubles p, c, r;
};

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

/* The real root that is farthest from the other two, which stays simple when they collide.
 * With `relative`, a root much smaller than the others is accurate relative to itself. */
INLINE void guess_isolated_root(const struct rough_cubic *f, bool relative, doubles *x) {
    vec centre[PARTS], a[PARTS], b[PARTS], t[PARTS];
    EACH(i) {
        vec p = f->p.part[i], c = f->c.part[i];
        centre[i] = p * (-1. / 3);
        a[i] = fused(p, centre[i], c);
        b[i] = fused(-centre[i], fused(centre[i], p + centre[i], c), f->r.part[i]);
    }
    EACH(i)
        t[i] = negated_where(b[i] < 0, rough_root(a[i], magnitude(b[i])));
    UNROLLED_FOR(int step = 0; step < 2; step++) /* Householder's, of order 4: to 1e-4, then eps */
        EACH(i) {
            vec triple = 3 * t[i], slope = fused(triple, t[i], a[i]);
            vec value = fused(fused(t[i], t[i], a[i]), t[i], -b[i]);
            vec top = fused(-triple, value, slope * slope);
            vec bottom = fused(slope, fused(-triple, value, top), value * value);
            t[i] = fused(-(value * top), rough_reciprocal(bottom, 2 * step), t[i]);
        }
    EACH(i)
        x->part[i] = centre[i] + t[i];
    if (!relative)
        return;
    /* A Newton step without the shift; for a small root, on x = r/rest(x). */
    EACH(i) {
        vec y = x->part[i], r = f->r.part[i];
        vec linear = y + f->p.part[i], rest = fused(linear, y, f->c.part[i]);
        vec rest_slope = linear + y, slope = fused(rest_slope, y, rest);
        mask small = 256 * y * y < magnitude(rest);
        vec inverse = reciprocal(pick(small, fused(rest, rest, r * rest_slope), slope));
        x->part[i] = pick(small, r * slope * inverse, fused(-fused(rest, y, -r), inverse, y));
    }
}

/* In the given lanes, where all three roots are real, moves from the least to the largest. */
static void guess_largest_root(const struct rough_cubic *f, const masks *where, doubles *x) {
    EACH(i) {
        vec least = x->part[i], inverse = reciprocal(least), product = f->r.part[i] * inverse;
        vec sum = pick(least * least > magnitude(product), (f->c.part[i] - product) * inverse,
                       -f->p.part[i] - least);
        vec square = fused(sum, sum, -4 * product);
        vec far = 0.5 * fused(square, reciprocal_root(square), magnitude(sum));
        x->part[i] = pick(where->part[i], pick(sum > 0, far, -product * reciprocal(far)), least);
    }
}

/* The isolated root; or the largest, in the lanes that need it. */
INLINE void guess_root(const struct rough_cubic *f, const masks *needs_largest, bool relative,
                       doubles *x) {
    masks wrong_end;
    guess_isolated_root(f, relative, x);
    if (!any(needs_largest))
        return;
    EACH(i)
        wrong_end.part[i] = needs_largest->part[i] & (3 * x->part[i] < -f->p.part[i]);
    if (any(&wrong_end))
        guess_largest_root(f, &wrong_end, x);
}

/* One Newton step from the guess x, and its error.
 *
 * Let `reach` be twice the step's greatest possible length, and let f' stay within `drift` of
 * `slope` over x ± reach. If drift < slope/2, f rises through zero once in that interval, and by
 * the mean value theorem the step misses the root by at most (f's radius + drift reach)/slope.
 * A root where f rises is the least or the largest, as it is below or above the mean -p/3.
 */
static inline ball enclose_root(const struct cubic *f, const doubles *x, masks *is_least) {
    ball linear = add(exact(x), f->p), rest = horner(&linear, x, &f->c), out;
    EACH(i) {
        vec y = x->part[i], size = magnitude(y);
        piece value = piece_horner(rest.part[i], y, piece_negated(f->r.part[i]));
        vec slope = fused(linear.part[i].hi + y, y, rest.part[i].hi), inverse = reciprocal(slope);
        vec step = -value.hi * inverse;
        vec reach = (magnitude(value.hi) + value.radius) * (2 * inverse);
        vec bend = fused(splat(2), size, magnitude(linear.part[i].hi)); /* >= |f''|/2 */
        vec drift = fused(splat(4 * EPS), fused(bend, size, magnitude(rest.part[i].hi)),
                          fused(linear.part[i].radius, size, rest.part[i].radius));
        vec blur = fused(splat(3), reach, linear.part[i].radius);
        drift = fused(2 * reach, bend + blur, drift);
        vec side = fused(splat(2), y, linear.part[i].hi);
        mask rises = (slope > 0) & (drift < 0.5 * slope);
        mask proven = rises & (magnitude(side) > fused(splat(EPS), bend, blur));
        double_double root = two_sum(y, step);
        vec radius = fused(fused(drift, reach, value.radius), inverse,
                           fused(magnitude(root.hi), splat(SLACK), splat(FLOOR)));
        out.part[i] = (piece){root.hi, root.lo, or_nan(proven, radius)};
        is_least->part[i] = side < 0;
    }
    return out;
}

/* The root that guess_root finds, as a ball. */
static ball solve_cubic(const struct cubic *f, const masks *needs_largest, masks *is_least) {
    doubles x;
    struct rough_cubic rough;
    EACH(i) {
        rough.p.part[i] = f->p.part[i].hi;
        rough.c.part[i] = f->c.part[i].hi;
        rough.r.part[i] = f->r.part[i].hi;
    }
    guess_root(&rough, needs_largest, true, &x);
    ball root = enclose_root(f, &x, is_least);
    EACH(i) {
        mask wrong = needs_largest->part[i] & is_least->part[i];
        root.part[i].radius = or_nan(~wrong, root.part[i].radius);
    }
    return root;
}

#endif
