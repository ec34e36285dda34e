/* The first attempt at a model's roots: factors.h's splitting, at a fraction of the cost of balls.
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
 *   - |J⁻¹| <= 6/det, its second column is within 1/det, and J has Lipschitz constant 28;
 *   - if η <= 2^-14 det, then by Kantorovich's theorem there is a solution within 1.02 η, and the
 *     exact step misses it by at most (6/det) 15 η²;
 *   - v's low part is below 14 u and is rounded by less than 50 u², so the residuals are rounded
 *     by less than 4 u² and 300 u², which adds 324 u²/det;
 *   - solving with J in doubles adds less than (6/det) 48 u η <= (6/det) (24 η² + 24 u²).
 * So m and w are within error = 256 (η² + 4 u²)/det, the discriminants within 2.5 error, and a
 * root within 4 error/gap, since gap <= 1. As det <= 4, what the constants leave over exceeds
 * 512 u² of a root, which covers the later roundings and the balls' slack.
 */
#ifndef SLOWFOLD_QUICK_H
#define SLOWFOLD_QUICK_H

#include "pair/kernels.h"
#include "quartic/factors.h"

/* A model's constants, in every lane. */
struct quick_model {
    double_double mean, skew, p, at_mean[2];
    vec c[3], r, rescaling /* of k */;
    vec skew_sign, skew_size, mean_size, mean_radius, least_size;
};

static inline double_double everywhere(struct constant c) {
    return (double_double){splat(c.hi), splat(c.lo)};
}

static inline void fill_quick_model(const struct model *model, struct quick_model *out) {
    const struct constant *at_mean = model->at_mean;
    double least_size = fabs(model->p[0].hi) + sqrt(fabs(at_mean[0].hi)) + fabs(at_mean[1].hi);
    *out = (struct quick_model){
        .mean = everywhere(model->mean),
        .skew = everywhere(model->skew),
        .p = everywhere(model->p[0]),
        .at_mean = {everywhere(at_mean[0]), everywhere(at_mean[1])},
        .c = {splat(model->c[0].hi), splat(model->c[1].hi), splat(model->c[2].hi)},
        .r = splat(model->r.hi),
        .rescaling = splat(k_rescaling(model)),
        .skew_sign = splat(model->skew.hi < 0 ? -1 : 1),
        .skew_size = splat(fabs(model->skew.hi)),
        .mean_size = splat(-model->mean.hi),
        .mean_radius = splat(-2 * SLACK * model->mean.hi),
        .least_size = splat(least_size + 0x1p-200), /* which keeps the bound from underflowing */
    };
}

static inline double_double loose_sum(double_double a, double_double b) {
    double_double sum = two_sum(a.hi, b.hi);
    return (double_double){sum.hi, sum.lo + (a.lo + b.lo)};
}

static inline double_double loose_difference(double_double a, double_double b) {
    double_double difference = two_diff(a.hi, b.hi);
    return (double_double){difference.hi, difference.lo + (a.lo - b.lo)};
}

/* For high parts on a common grid, whose sum and difference are exact. */
INLINE double_double aligned_sum_or_difference(bool subtract, double_double a, double_double b) {
    return subtract ? (double_double){a.hi - b.hi, a.lo - b.lo}
                    : (double_double){a.hi + b.hi, a.lo + b.lo};
}

/* The work goes in stages, each a short loop over up to RUN vectors. The processor overlaps their
 * turns, and unlike an unrolled batch, one turn fits in the registers. */
enum { RUN_LANES = 64, RUN = RUN_LANES / WIDTH };
#define STAGE(i, parts) _Pragma("GCC unroll 1") for (int i = 0; i < (parts); i++)

/* Rescaled couplings, and for each side where its factor has real roots. */
struct couplings {
    int parts;
    const vec *k;
    const mask *is_real[2];
};

/* m and w in doubles. The one that is relatively larger comes from the resolvent's root.
 * No factor's centre is positive, so |m| <= |mean|; and m is rounded to make mean ± m exact. */
INLINE void guess_splitting(const struct quick_model *model, struct couplings at,
                            const struct ahead *ahead, vec m[RUN], vec w[RUN]) {
    vec p[RUN], c[RUN], centre[RUN], a[RUN], b[RUN], t[RUN], y[RUN];
    mask always_real = ~(mask){0};
    STAGE(i, at.parts) {
        p[i] = model->p.hi + at.k[i];
        c[i] = fused(fused(at.k[i], model->c[2], model->c[1]), at.k[i], model->c[0]);
        struct depressed_cubic shifted = depressed((struct rough_cubic){p[i], c[i], model->r});
        centre[i] = shifted.centre, a[i] = shifted.a, b[i] = shifted.b;
        always_real &= at.is_real[OUTER][i];
    }
    STAGE(i, at.parts)
        t[i] = rough_isolated_root(a[i], b[i]);
    STAGE(i, at.parts) {
        fetch_ahead(ahead, 0, i);
        t[i] = better_root(a[i], b[i], t[i], 0);
    }
    STAGE(i, at.parts) {
        fetch_ahead(ahead, 1, i);
        y[i] = centre[i] + better_root(a[i], b[i], t[i], 1);
    }
    if (lane_bits(~always_real))
        STAGE(i, at.parts)
            y[i] = largest_root((struct rough_cubic){p[i], c[i], model->r}, y[i],
                                ~at.is_real[OUTER][i]);
    STAGE(i, at.parts) {
        fetch_ahead(ahead, 2, i);
        vec product = fused(y[i] + p[i], y[i], c[i]); /* w²/4 */
        mask from_m = y[i] * magnitude(y[i]) > product;
        vec square = pick(from_m, y[i], 4 * product);
        struct root root = root_and_inverse(square);
        vec first = root.value, second = model->skew_size * root.inverse;
        w[i] = pick(from_m, second, first);
        vec offset = smaller(pick(from_m, first, second), model->mean_size);
        m[i] = ((model->mean_size + offset) - model->mean_size) * model->skew_sign;
    }
}

struct splitting {
    double_double m;
    double_double square[2]; /* of each factor's gap */
    vec begun[2];            /* its root */
    vec error;               /* a root's error times its factor's gap, or NaN */
    mask nested;
};

INLINE void split_quickly(const struct quick_model *model, struct couplings at,
                          const struct ahead *ahead, struct splitting *out) {
    vec m[RUN], w[RUN], size[RUN], first_residual[RUN], second_residual[RUN];
    vec slope[RUN], inverse[RUN];
    double_double minus_s[RUN], v[RUN];
    guess_splitting(model, at, ahead, m, w);

    /* A sum that starts from `base` stays above 1.2 size. So its steps are multiples of one ulp,
     * and any sum of them is exact, at half the cost of two_sum. */
    STAGE(i, at.parts) {
        fetch_ahead(ahead, 3, i);
        size[i] = fused(m[i] + m[i], m[i], w[i]) + (at.k[i] + model->least_size);
        vec base = 2.25 * size[i];
        w[i] = (base + w[i]) - base;
        double_double uncoupled = fast_two_sum(base, model->p.hi);
        double_double p = fast_two_sum(uncoupled.hi, at.k[i]);
        vec total = fused(m[i], m[i], p.hi), y = total - p.hi;
        vec excess = remainder_of(y, m[i], m[i]);
        minus_s[i] = (double_double){total - base, (uncoupled.lo + p.lo + model->p.lo) - excess};
        v[i] = (double_double){minus_s[i].hi + y, minus_s[i].lo - excess};
    }
    STAGE(i, at.parts) {
        fetch_ahead(ahead, 4, i);
        slope[i] = 8 * m[i] * v[i].hi;
        inverse[i] = reciprocal(larger(fused(slope[i], m[i], (w[i] + w[i]) * w[i]), splat(0)));
        /* det > 0 makes m² the least or the largest root, and |3 m² + p| >= sqrt(det/2). */
        out[i].nested = fused(m[i], m[i], v[i].hi) < 0;
        double_double term = two_prod(model->at_mean[1].hi, at.k[i]);
        term.lo = fused(model->at_mean[1].lo, at.k[i], term.lo);
        double_double r = loose_sum(model->at_mean[0], term);
        first_residual[i] = remainder_of(model->skew.hi, m[i], w[i]) + model->skew.lo;
        second_residual[i] = fused(fused(splat(2), v[i].hi, v[i].lo), v[i].lo, -r.lo) -
                             remainder_of(r.hi, v[i].hi + w[i], v[i].hi - w[i]);
    }
    STAGE(i, at.parts) {
        fetch_ahead(ahead, 5, i);
        vec m_step =
            fused_minus(m[i], second_residual[i], (w[i] + w[i]) * first_residual[i]) * inverse[i];
        vec w_step = fused(slope[i], first_residual[i], w[i] * second_residual[i]) * inverse[i];
        out[i].m = (double_double){m[i], m_step};
        double_double sum = {minus_s[i].hi, fused(m[i] + m[i], m_step, minus_s[i].lo)};
        UNROLLED_FOR(int side = 0; side < 2; side++) {
            double_double x =
                aligned_sum_or_difference(side == OUTER, sum, (double_double){w[i], w_step});
            mask is_real = at.is_real[side][i];
            x = (double_double){negated_where(is_real, x.hi), negated_where(is_real, x.lo)};
            out[i].square[side] = x;
            out[i].begun[side] = begin_root(x.hi + x.lo);
        }
        vec least = fused(size[i], splat(EPS * EPS), m_step * m_step), scale = inverse[i] * size[i];
        vec spread = fused(least, size[i], w_step * w_step) * scale;
        out[i].error = or_nan(spread * scale < 0x1p-28, (4 * 256) * spread);
    }
}

/* A factor's roots are centre ± gap, or centre ± i gap, to within `radius`. */
struct quick_factor {
    double_double centre, gap;
    vec radius;
};

INLINE struct quick_factor quick_factor(const struct quick_model *model,
                                        const struct splitting *found, int side) {
    double_double square = found->square[side];
    struct root gap = finish_root(square.hi + square.lo, found->begun[side]);
    vec rest = remainder_of(square.hi, gap.value, gap.value) + square.lo;
    return (struct quick_factor){
        aligned_sum_or_difference(side == INNER, model->mean, found->m),
        {gap.value, rest * (0.5 * gap.inverse)},
        fused(found->error, magnitude(gap.inverse), model->mean_radius), /* 1/sqrt(-0) is -inf */
    };
}

/* The roots as balls, as take_roots leaves them. */
INLINE void take_quick_roots(const struct quick_model *model, const struct splitting found[PARTS],
                             struct factors *out) {
    STAGE(i, PARTS) {
        out->nested.part[i] = found[i].nested;
        UNROLLED_FOR(int side = 0; side < 2; side++) {
            struct factor *f = &out->factor[side];
            struct quick_factor quick = quick_factor(model, &found[i], side);
            double_double gap = fast_two_sum(quick.gap.hi, quick.gap.lo);
            mask is_real = f->is_real.part[i];
            f->imaginary.part[i] = piece_or_zero(~is_real, (piece){gap.hi, gap.lo, quick.radius});
            double_double spread = {or_zero(is_real, gap.hi), or_zero(is_real, gap.lo)};
            UNROLLED_FOR(int root = 0; root < 2; root++) {
                double_double x =
                    root ? loose_difference(quick.centre, spread) : loose_sum(quick.centre, spread);
                x = fast_two_sum(x.hi, x.lo);
                f->real[root].part[i] = (piece){x.hi, x.lo, quick.radius};
            }
        }
    }
}

#endif
