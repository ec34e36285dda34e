/* The Taylor series η(t) of a group of roots, order by order, and a bound on its residual.
 *
 * With the factor written as Σ b_r(t) η^r, Horner's rule has levels H_r = b_r + η H_(r+1), and H_0
 * must vanish. As η(0) = 0, order n needs H_r only up to t^(n-r), and η_n enters H_0 alone.
 */
#ifndef SLOWFOLD_SERIES_H
#define SLOWFOLD_SERIES_H

#include "network/expansion/scaled.h"

#define TERMS (SF_MAX_ORDER + 1)

typedef struct {
    int limbs, degree, powers, order;
    vec *eta, *levels; /* [n] and [r][n]; beyond the order, a level still holds b_r */
    vec *level_sizes;
    vec eta_sizes[TERMS], variation; /* the moduli of η's coefficients, and their sum */
    vec negligible;                  /* a coefficient of H_0 that is as good as 0 */
} series;

static inline size_t series_vectors(const problem *p) {
    return (size_t)TERMS * ((p->degree + 2) * 2 * p->limbs + p->degree + 1);
}

static inline vec *eta_term(const series *s, int n) { return s->eta + n * 2 * s->limbs; }

static inline vec *level_term(const series *s, int r, int n) {
    return s->levels + (r * TERMS + n) * 2 * s->limbs;
}

static inline void measure(series *s, int r, int n) {
    s->level_sizes[r * TERMS + n] = size_of(value_of(level_term(s, r, n), s->limbs));
}

static void begin_series(series *s, problem *p, int group, const double *residual, vec *memory) {
    int size = 2 * p->limbs;
    s->limbs = p->limbs, s->degree = p->degree, s->powers = p->factors->powers, s->order = 0;
    s->eta = memory, s->levels = memory + TERMS * size;
    s->level_sizes = level_term(s, p->degree + 1, 0);
    s->eta_sizes[0] = s->variation = splat(0), s->negligible = splat(1);
    for (int lane = 0, i = group * WIDTH; lane < WIDTH && i < p->count; lane++, i++)
        s->negligible[lane] = residual[i] / 16;
    const vec *weights = weigh_rows(p, group);
    for (int n = 0; n < s->powers; n++) {
        const vec *column = about_centres(p, group, weights, n, p->degree + 1);
        for (int r = 0; r <= p->degree; r++) {
            memcpy(level_term(s, r, n), column + r * size, size * sizeof(vec));
            measure(s, r, n);
        }
    }
}

/* Coefficient n of H_r, from the first `terms` of η. */
static void extend_level(series *s, int r, int n, int terms) {
    vec *out = level_term(s, r, n);
    if (n >= s->powers)
        clear(out, 1, s->limbs);
    if (r < s->degree && terms > 0)
        convolve(out, out, eta_term(s, 1), level_term(s, r + 1, n - 1), terms, s->limbs);
    measure(s, r, n);
}

/* Finds η_n, a double's worth of digits at a time. False if η may leave the unit disc. */
static bool next_order(series *s) {
    int n = ++s->order, limbs = s->limbs;
    for (int r = n < s->degree ? n : s->degree; r > 0; r--)
        extend_level(s, r, n - r, n - r);
    extend_level(s, 0, n, n - 1);

    vec *eta = eta_term(s, n), *rest = level_term(s, 0, n), known[LONGEST];
    memcpy(known, rest, 2 * limbs * sizeof(vec));
    clear(eta, 1, limbs);
    s->eta_sizes[n] = splat(0);
    rounded slope = value_of(level_term(s, 1, 0), limbs);
    vec scale = or_zero(s->level_sizes[TERMS] > 0, 1 / s->level_sizes[TERMS]);
    vec re = slope.re * scale, im = slope.im * scale;
    scale = or_zero(scale > 0, -scale / (re * re + im * im));
    for (int pass = 0; pass < limbs && lane_bits(s->level_sizes[n] > s->negligible); pass++) {
        rounded left = value_of(rest, limbs);
        rounded more = {(left.re * re + left.im * im) * scale,
                        (left.im * re - left.re * im) * scale};
        if (lane_bits(~(size_of(more) <= 1)))
            return false;
        add_rounded(eta, more, limbs);
        s->eta_sizes[n] = size_of(value_of(eta, limbs));
        if (lane_bits(s->variation + s->eta_sizes[n] > 1))
            return false;
        convolve(rest, known, eta, level_term(s, 1, 0), 1, limbs);
        measure(s, 0, n);
    }
    s->variation += s->eta_sizes[n];
    return true;
}

/* A bound on the scaled factor at η(t), for all |t| <= 1, apart from rounding: what is left of
 * H_0, and every product that a level has not reached. */
static vec residual_bound(const series *s) {
    vec tails[TERMS + 1], bound = splat(0); /* tails[n] adds up the sizes from η_n on */
    tails[s->order + 1] = splat(0);
    for (int n = s->order; n > 0; n--)
        tails[n] = tails[n + 1] + s->eta_sizes[n];
    for (int r = s->degree; r >= 0; r--) {
        int reached = s->order - r;
        bound *= s->variation;
        for (int n = reached < 0 ? 0 : reached + 1; n < s->powers; n++)
            bound += s->level_sizes[r * TERMS + n];
        for (int n = 0; n < reached && r < s->degree; n++)
            bound += s->level_sizes[(r + 1) * TERMS + n] * tails[reached - n + 1];
    }
    for (int n = 0; n <= s->order; n++)
        bound += s->level_sizes[n];
    return bound;
}

/* Whether the decay of the coefficients so far promises that, on [-1, 1], a polynomial of this
 * degree can come within `tolerance` of η. It only saves work, and proves nothing. */
static bool looks_smooth(const series *s, int degree, double tolerance) {
    int n = s->order;
    vec late = s->eta_sizes[n] + s->eta_sizes[n - 1];
    vec early = s->eta_sizes[n - 4] + s->eta_sizes[n - 5];
    for (int lane = 0; lane < WIDTH && n <= degree + 1; lane++) {
        double ratio = fmin(1, pow(late[lane] / early[lane], 0.25));
        double next = late[lane] / (1 + ratio) * pow(ratio, degree + 2 - n);
        if (late[lane] > tolerance && next * two_to(-degree) > tolerance)
            return false;
    }
    return true;
}

#endif
