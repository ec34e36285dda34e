/* The first attempt at a model's roots: factors.h's splitting, at half the cost of balls.
 *
 * Sums and products keep their rounding errors but no radii. One bound then serves for all, and
 * it is relative to the largest root; a point that needs more goes on to factors.h.
 *
 * With χ = μ⁴ + 2 p μ² - 4 skew μ + R and v = 2 m² + p, the splitting's equations are
 *
 *     m w - skew = 0,    w² - v² + R = 0,    with Jacobian J of determinant det = 2 w² + 8 m² v.
 *
 * We take one Newton step, of length η, from a guess in doubles. In units where `size` is 1, it
 * holds that 2 m² + w + |p| <= 1 and |R| <= 1, even term by term, so that in the maximum norm:
 *   - |J⁻¹| <= 6/det, and J has Lipschitz constant 28;
 *   - if η <= 2^-14 det, then by Kantorovich's theorem there is a solution within 1.02 η, and the
 *     exact step misses it by at most (6/det) 15 η²;
 *   - the residuals are rounded by less than 64 u², which adds (6/det) 64 u²;
 *   - solving with J in doubles adds less than (6/det) 48 u η <= (6/det) (24 η² + 24 u²).
 * So m and w are within error = 256 (η² + 4 u²)/det, the discriminants within 2.5 error, and a
 * root within 4 error/gap, since gap <= 1. As det <= 4, what the constants leave over exceeds
 * 128 u², which covers the later roundings and the balls' slack.
 */
#ifndef SLOWFOLD_QUICK_H
#define SLOWFOLD_QUICK_H

#include "pair/kernels.h"
#include "quartic/factors.h"

static inline double_double loose_sum(double_double a, double_double b) {
    double_double sum = two_sum(a.hi, b.hi);
    return (double_double){sum.hi, sum.lo + (a.lo + b.lo)};
}

static inline double_double loose_difference(double_double a, double_double b) {
    double_double difference = two_diff(a.hi, b.hi);
    return (double_double){difference.hi, difference.lo + (a.lo - b.lo)};
}

INLINE double_double loose_sum_or_difference(bool subtract, double_double a, double_double b) {
    return subtract ? loose_difference(a, b) : loose_sum(a, b);
}

INLINE double_double everywhere(struct constant c) {
    return (double_double){splat(c.hi), splat(c.lo)};
}

/* m and w in doubles. The one that is relatively larger comes from the resolvent's root. */
INLINE void guess_splitting(const struct model *model, const doubles *k, const masks *no_real_root,
                            vec m[PARTS], vec w[PARTS]) {
    struct rough_cubic cubic;
    doubles y;
    EACH(i) {
        vec x = k->part[i];
        cubic.p.part[i] = model->p[0].hi + x;
        cubic.c.part[i] =
            fused(fused(x, splat(model->c[2].hi), splat(model->c[1].hi)), x, splat(model->c[0].hi));
        cubic.r.part[i] = splat(model->r.hi);
    }
    guess_root(&cubic, no_real_root, false, &y);
    double skew = model->skew.hi;
    EACH(i) {
        vec product = fused(y.part[i] + cubic.p.part[i], y.part[i], cubic.c.part[i]); /* w²/4 */
        mask from_m = y.part[i] * magnitude(y.part[i]) > product;
        vec square = pick(from_m, y.part[i], 4 * product), inverse = reciprocal_root(square);
        vec first = square * inverse, second = fabs(skew) * inverse;
        m[i] = pick(from_m, first, second) * (skew < 0 ? -1. : 1.);
        w[i] = pick(from_m, second, first);
    }
}

/* Each factor's roots are centre ± gap, or centre ± i gap, to within `radius`. */
struct quick_factor {
    double_double centre[PARTS], gap[PARTS];
    vec radius[PARTS];
};

/* Reads each factor's `is_real` from f, and sets `nested` there. */
INLINE void split_quickly(const struct model *model, const doubles *k, struct ahead ahead,
                          struct factors *f, struct quick_factor out[2]) {
    vec m[PARTS], w[PARTS], m_step[PARTS], w_step[PARTS], error[PARTS], size[PARTS];
    vec first_residual[PARTS], second_residual[PARTS];
    double_double minus_s[PARTS], v[PARTS];
    masks no_real_root = lacks_real_roots(f);
    guess_splitting(model, k, &no_real_root, m, w);

    const struct constant *at_mean = model->at_mean;
    double least_size = fabs(model->p[0].hi) + sqrt(fabs(at_mean[0].hi)) + fabs(at_mean[1].hi) +
                        0x1p-200; /* which keeps the bound from underflowing */
    EACH(i) {
        fetch_ahead(&ahead, 0, i);
        double_double p = two_sum(splat(model->p[0].hi), k->part[i]), y = two_prod(m[i], m[i]);
        p.lo += model->p[0].lo;
        minus_s[i] = loose_sum(y, p);
        v[i] = loose_sum(y, minus_s[i]);
        size[i] = fused(y.hi, splat(2), w[i]) + (k->part[i] + least_size);

        fetch_ahead(&ahead, 1, i);
        double_double term = two_prod(splat(at_mean[1].hi), k->part[i]);
        term.lo = fused(splat(at_mean[1].lo), k->part[i], term.lo);
        double_double r = loose_sum(everywhere(at_mean[0]), term);
        first_residual[i] = remainder_of(splat(model->skew.hi), m[i], w[i]) + model->skew.lo;

        fetch_ahead(&ahead, 2, i);
        double_double square = two_prod(v[i].hi, v[i].hi);
        square.lo = fused(v[i].hi + v[i].hi, v[i].lo, square.lo);
        square = loose_difference(square, r);
        second_residual[i] = remainder_of(square.hi, w[i], w[i]) + square.lo;
    }
    EACH(i) {
        fetch_ahead(&ahead, 3, i);
        vec twice_w = w[i] + w[i], slope = 8 * m[i] * v[i].hi;
        vec det = fused(slope, m[i], twice_w * w[i]), inverse = reciprocal(det);
        m_step[i] = fused(-m[i], second_residual[i], twice_w * first_residual[i]) * inverse;
        w_step[i] = fused(slope, first_residual[i], w[i] * second_residual[i]) * inverse;
        /* det > 0 makes m² the least or the largest root, and |3 m² + p| >= sqrt(det/2). */
        f->nested.part[i] = fused(m[i], m[i], v[i].hi) < 0;
        error[i] = inverse * size[i];
    }
    EACH(i) {
        fetch_ahead(&ahead, 4, i);
        vec least = fused(size[i], splat(EPS * EPS), m_step[i] * m_step[i]);
        vec spread = fused(least, size[i], w_step[i] * w_step[i]) * error[i];
        mask converges = (error[i] > 0) & (spread * error[i] < 0x1p-28);
        error[i] = pick(converges, (4 * 256) * spread, splat(NAN));
        minus_s[i].lo = fused(m[i] + m[i], m_step[i], minus_s[i].lo);
    }

    double mean_radius = 2 * SLACK * fabs(model->mean.hi);
    UNROLLED_FOR(int side = 0; side < 2; side++) {
        double_double square[PARTS];
        EACH(i) {
            fetch_ahead(&ahead, 5 + 3 * side, i);
            double_double half = {w[i], w_step[i]};
            double_double sum = loose_sum_or_difference(side == OUTER, minus_s[i], half);
            sum = fast_two_sum(sum.hi, sum.lo); /* minus the discriminant */
            mask is_real = f->factor[side].is_real.part[i];
            square[i] =
                (double_double){negated_where(is_real, sum.hi), negated_where(is_real, sum.lo)};
        }
        EACH(i) {
            fetch_ahead(&ahead, 6 + 3 * side, i);
            vec inverse = reciprocal_root(square[i].hi), first = square[i].hi * inverse;
            vec rest = remainder_of(square[i].hi, first, first) + square[i].lo;
            out[side].gap[i] = (double_double){first, rest * (0.5 * inverse)};
            out[side].radius[i] =
                fused(error[i], magnitude(inverse), splat(mean_radius)); /* 1/sqrt(-0) is -inf */
        }
        EACH(i) {
            fetch_ahead(&ahead, 7 + 3 * side, i);
            double_double offset = {m[i], m_step[i]}, mean = everywhere(model->mean);
            out[side].centre[i] = loose_sum_or_difference(side == INNER, mean, offset);
        }
    }
}

/* The roots as balls, as take_roots leaves them. */
INLINE void take_quick_roots(const struct quick_factor *quick, struct factor *f) {
    EACH(i) {
        double_double gap = fast_two_sum(quick->gap[i].hi, quick->gap[i].lo);
        mask is_real = f->is_real.part[i];
        f->imaginary.part[i] = piece_or_zero(~is_real, (piece){gap.hi, gap.lo, quick->radius[i]});
        double_double spread = {or_zero(is_real, gap.hi), or_zero(is_real, gap.lo)};
        for (int root = 0; root < 2; root++) {
            double_double x = loose_sum_or_difference(root, quick->centre[i], spread);
            x = fast_two_sum(x.hi, x.lo);
            f->real[root].part[i] = (piece){x.hi, x.lo, quick->radius[i]};
        }
    }
}

#endif
