/* One real root of x³ + p x² + c x - r, with a proof of which root it is. */
#ifndef SLOWFOLD_CUBIC_H
#define SLOWFOLD_CUBIC_H

#include "base/ball.h"

struct cubic {
    ball p, c, r;
};

/* The cubic in doubles. */
struct rough_cubic {
    vec p, c, r;
};

/* The same in t = x - centre, where it is t³ + a t = b. */
struct depressed_cubic {
    vec centre, a, b;
};

static inline struct depressed_cubic depressed(struct rough_cubic f) {
    vec centre = f.p * (-1. / 3), rest = fused(centre, f.p + centre, f.c);
    return (struct depressed_cubic){centre, fused(f.p, centre, f.c),
                                    fused_minus(centre, rest, f.r)};
}

/* The isolated root is the real one farthest from the other two. It stays simple when they collide.
 *
 * Cardano's form without its discriminant, t = u - a/(4 u) with u³ = b ± |a|^1.5/8, finds it within
 * a tenth of that distance. A double's bits, read as a fixed-point number, are its logarithm to a
 * few percent, which serves for the roots and the quotient. */
static inline vec rough_isolated_root(vec a, vec b) {
    const uint64_t doubling = UINT64_C(1) << 52, one = 1023 * doubling;
    const double bias = 1023 * 2. / 3 - 0.1; /* the 0.1 minimises the worst error */
    vec eighth_of_root = (vec)(((bits)magnitude(a) >> 1) + (one / 2 - 3 * doubling));
    vec cube = fused(magnitude(a), eighth_of_root, magnitude(b));
    vec logarithm = (vec)((bits)cube >> 12 | (bits)splat(0x1p52));
    vec third = fused(logarithm, splat(1. / 3), splat(0x1p52 * 2 / 3 + bias * 0x1p40));
    bits u = (bits)third << 12 | ((bits)b & UINT64_C(1) << 63);
    return fused_minus(a, (vec)(2 * one - 2 * doubling - u), (vec)u);
}

/* Householder's step of order 4. Step 0 takes the rough root to 1e-4, and step 1 to eps. */
INLINE vec better_root(vec a, vec b, vec t, int step) {
    vec triple = 3 * t, slope = fused(triple, t, a), lack = fused_minus(fused(t, t, a), t, b);
    vec top = fused(triple, lack, slope * slope);
    vec bottom = fused(slope, fused(triple, lack, top), lack * lack);
    return fused(lack * top, rough_reciprocal(bottom, 2 * step), t);
}

/* Makes a root much smaller than the others accurate relative to itself, by a Newton step without
 * the shift; for a small root, on x = r/rest(x). */
static inline vec unshifted_root(struct rough_cubic f, vec x) {
    vec linear = x + f.p, rest = fused(linear, x, f.c);
    vec rest_slope = linear + x, slope = fused(rest_slope, x, rest);
    mask small = 256 * x * x < magnitude(rest);
    vec inverse = reciprocal(pick(small, fused(rest, rest, f.r * rest_slope), slope));
    return pick(small, f.r * slope * inverse, fused(fused_minus(rest, x, f.r), inverse, x));
}

/* From the isolated root x to the largest, in the lanes that need it. Their roots are all real. */
INLINE vec largest_root(struct rough_cubic f, vec x, mask needed) {
    mask is_least = needed & (3 * x < -f.p);
    if (!lane_bits(is_least))
        return x;
    vec inverse = reciprocal(x), product = f.r * inverse;
    vec sum = pick(x * x > magnitude(product), (f.c - product) * inverse, -f.p - x);
    vec square = fused(sum, sum, -4 * product);
    vec far = 0.5 * fused(square, reciprocal_root(square), magnitude(sum));
    return pick(is_least, pick(sum > 0, far, -product * reciprocal(far)), x);
}

/* The isolated root; or the largest, in the lanes that need it. */
INLINE void guess_root(const struct cubic *f, const masks *needs_largest, doubles *x) {
    struct rough_cubic rough[PARTS];
    struct depressed_cubic shifted[PARTS];
    vec t[PARTS];
    EACH(i) {
        rough[i] = (struct rough_cubic){f->p.part[i].hi, f->c.part[i].hi, f->r.part[i].hi};
        shifted[i] = depressed(rough[i]);
    }
    EACH(i)
        t[i] = rough_isolated_root(shifted[i].a, shifted[i].b);
    UNROLLED_FOR(int step = 0; step < 2; step++)
        EACH(i)
            t[i] = better_root(shifted[i].a, shifted[i].b, t[i], step);
    EACH(i)
        x->part[i] = unshifted_root(rough[i], shifted[i].centre + t[i]);
    if (any(needs_largest))
        for (int i = 0; i < PARTS; i++)
            x->part[i] = largest_root(rough[i], x->part[i], needs_largest->part[i]);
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
    guess_root(f, needs_largest, &x);
    ball root = enclose_root(f, &x, is_least);
    EACH(i) {
        mask wrong = needs_largest->part[i] & is_least->part[i];
        root.part[i].radius = or_nan(~wrong, root.part[i].radius);
    }
    return root;
}

#endif
