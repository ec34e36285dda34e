/* The factors as each root sees them: scaled by powers of two, so that fixed point serves.
 *
 * Root i is λ = 2^exponent (ζ + REACH η), with |ζ| + REACH <= 1 and |η| <= 1. Its factor is divided
 * by 2^height, so that the moduli of its coefficients in ζ and t add up to at most 1.
 */
#ifndef SLOWFOLD_SCALED_H
#define SLOWFOLD_SCALED_H

#include <stdlib.h>

#include "network/expansion/limbs.h"

#define REACH 0.125
#define GROUPS (SF_MAX_ROOTS / WIDTH)
#define MAX_ROWS (2 * SF_MAX_ROOTS)

typedef struct {
    int factor, exponent, height;
} root;

typedef struct {
    const sf_factors *factors;
    const sf_request *request;
    int limbs, count, degree; /* of a number; of roots; the highest in λ */
    root roots[SF_MAX_ROOTS];
    vec centres[GROUPS][LONGEST]; /* ζ; root i is in group i / WIDTH, lane i % WIDTH */
    int row_height[MAX_ROWS];
    vec *rows;    /* [group of rows][power of t], each row over 2^row_height */
    vec *scratch; /* for one polynomial in k, or three in λ */
} problem;

static inline int groups_of(int count) { return (count + WIDTH - 1) / WIDTH; }

static inline vec *new_vectors(size_t count) {
    return aligned_alloc(sizeof(vec), count * sizeof(vec));
}

static inline int exponent_above(double x) {
    int exponent;
    frexp(x, &exponent);
    return exponent;
}

/* An n for which the 2^(exponents[i] + i step - n) add up to at most 1. They go in `weights`. */
static int common_height(const int *exponents, int count, int step, vec *weights, int lane) {
    int top = SF_NO_TERM;
    double sum = 0;
    for (int i = 0; i < count; i++)
        top = exponents[i] + i * step > top ? exponents[i] + i * step : top;
    for (int i = 0; i < count; i++)
        sum += two_to(exponents[i] + i * step - top);
    top += exponent_above(sum);
    for (int i = 0; i < count; i++)
        weights[i][lane] = two_to(exponents[i] + i * step - top);
    return top;
}

/* Writes k / 2^n as line[0] + line[1] t, whose moduli add up to at most 1. Returns n. */
static int scaled_line(const sf_request *request, vec *line, int limbs) {
    double re = request->centre.re, im = request->centre.im, half = request->half;
    int n = exponent_above(fmax(fmax(fabs(re), fabs(im)), half));
    re = ldexp(re, -n), im = ldexp(im, -n), half = ldexp(half, -n);
    while (fabs(re) + fabs(im) + half > 1)
        n++, re /= 2, im /= 2, half /= 2;
    clear(line, 1, limbs);
    add_rounded(line, (rounded){splat(re), splat(im)}, limbs);
    set_real(line + 2 * limbs, splat(half), limbs);
    return n;
}

/* Writes the rows as polynomials in t, with this many limbs. False if memory runs out. */
static bool set_limbs(problem *p, int limbs) {
    const sf_factors *f = p->factors;
    int size = 2 * limbs, powers = f->powers, rows = f->first_row[f->count];
    int spare = powers > 3 * (p->degree + 1) ? powers : 3 * (p->degree + 1);
    free(p->rows);
    p->limbs = limbs, p->rows = new_vectors((size_t)(groups_of(rows) * powers + spare) * size);
    if (!p->rows)
        return false;
    p->scratch = p->rows + groups_of(rows) * powers * size;

    vec line[2 * LONGEST], weight[LONGEST];
    int step = scaled_line(p->request, line, limbs);

    for (int group = 0; group < groups_of(rows); group++) {
        vec weights[SF_MAX_POWERS] = {{0}};
        clear(p->scratch, powers, limbs);
        for (int lane = 0, row = group * WIDTH; lane < WIDTH && row < rows; lane++, row++) {
            const double *mantissa = f->mantissas + row * powers * SF_MAX_LIMBS;
            p->row_height[row] =
                common_height(f->exponents + row * powers, powers, step, weights, lane);
            for (int s = 0; s < powers; s++)
                for (int l = 0; l < limbs; l++)
                    p->scratch[s * size + 2 * l][lane] = mantissa[s * SF_MAX_LIMBS + l];
        }
        for (int s = 0; s < powers; s++) {
            set_real(weight, weights[s], limbs);
            convolve(p->scratch + s * size, NULL, weight, p->scratch + s * size, 1, limbs);
        }
        substitute(p->rows + group * powers * size, powers, p->scratch, powers - 1, line, limbs);
    }
    return true;
}

/* Sets the heights of a group of roots. Returns what each power of ζ must be multiplied by. */
static const vec *weigh_rows(problem *p, int group) {
    vec weights[SF_MAX_ROOTS + 1];
    memset(weights, 0, sizeof(vec) * (p->degree + 1));
    for (int lane = 0, i = group * WIDTH; lane < WIDTH && i < p->count; lane++, i++) {
        root *r = &p->roots[i];
        r->height = common_height(p->row_height + p->factors->first_row[r->factor],
                                  p->factors->degree[r->factor] + 1, r->exponent, weights, lane);
    }
    for (int power = 0; power <= p->degree; power++)
        set_real(p->scratch + power * 2 * p->limbs, weights[power], p->limbs);
    return p->scratch;
}

/* The coefficients of t^s η^0, t^s η^1, ... for a group of roots, valid until the next call. */
static const vec *about_centres(problem *p, int group, const vec *weights, int s, int terms) {
    const sf_factors *f = p->factors;
    int limbs = p->limbs, size = 2 * limbs, degree = 0;
    vec *in_zeta = p->scratch + (p->degree + 1) * size, *out = in_zeta + (p->degree + 1) * size;
    clear(in_zeta, p->degree + 1, limbs);
    for (int lane = 0, i = group * WIDTH; lane < WIDTH && i < p->count; lane++, i++) {
        int factor = p->roots[i].factor, row = f->first_row[factor];
        for (int power = 0; power <= f->degree[factor]; power++, row++) {
            const vec *term = p->rows + (row / WIDTH * f->powers + s) * size;
            bool present = false;
            for (int l = 0; l < size; l++)
                present |= (in_zeta[power * size + l][lane] = term[l][row % WIDTH]) != 0;
            degree = present && power > degree ? power : degree;
        }
    }
    for (int power = 0; power <= degree; power++)
        convolve(in_zeta + power * size, NULL, weights + power * size, in_zeta + power * size, 1,
                 limbs);
    vec line[2 * LONGEST];
    memcpy(line, p->centres[group], size * sizeof(vec));
    set_real(line + size, splat(REACH), limbs);
    substitute(out, terms, in_zeta, degree, line, limbs);
    return out;
}

/* A bound on all rounding in a scaled factor's value along a series of this order. No error is
 * magnified, so it counts the terms of every `convolve` on the way. */
static inline double rounding(const problem *p, int limbs, int order) {
    int powers = p->factors->powers, rows = p->degree + 2;
    double terms = rows * (powers * (powers + rows + 4) + (order + 2) * (order + 2) / 2);
    return terms * (limbs + 2) * unit(limbs - 1);
}

/* a 2^m - b 2^n for two lanes, or with b's conjugate. Where limbs cancel, they do so exactly. */
static inline sf_complex difference(const vec *a, int a_lane, int m, const vec *b, int b_lane,
                                    int n, bool conjugate, int limbs) {
    double x = two_to(m), y = two_to(n), y_im = conjugate ? -y : y;
    sf_complex sum = {0, 0};
    for (int l = 0; l < 2 * limbs; l += 2) {
        sum.re += a[l][a_lane] * x - b[l][b_lane] * y;
        sum.im += a[l + 1][a_lane] * x - b[l + 1][b_lane] * y_im;
    }
    return sum;
}

static inline sf_complex centre_difference(const problem *p, int i, int j, bool conjugate) {
    return difference(p->centres[i / WIDTH], i % WIDTH, p->roots[i].exponent, p->centres[j / WIDTH],
                      j % WIDTH, p->roots[j].exponent, conjugate, p->limbs);
}

/* Faster than hypot, and as safe wherever it matters. */
static inline double modulus(sf_complex z) {
    double square = z.re * z.re + z.im * z.im;
    return square > 0x1p-1000 && square < 0x1p1000 ? sqrt(square) : hypot(z.re, z.im);
}

static inline sf_complex lane_of(rounded x, int lane) {
    return (sf_complex){x.re[lane], x.im[lane]};
}

#endif
