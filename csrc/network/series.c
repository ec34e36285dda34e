/* The lanes of a vector are powers of t, so that a matrix of any shape fills them. */
#include "network/series.h"

#include "base/vector.h"

#include "base/error_free.h"

#define ROUNDOFF 0x1p-53
#define UNDERFLOW_LOSS 0x1p-1000
#define SLACK (1 + 0x1p-40) /* for the rounding of the bounds themselves */

enum { VECTORS = SF_TERMS / WIDTH, WIDE_VECTORS = SF_WIDE_TERMS / WIDTH };

/* A real series while products are added to it. */
typedef struct {
    vec hi[VECTORS], lo[WIDE_VECTORS];
    double size;    /* of all that has been added */
    double squares; /* the rounding of the wide terms is at most this times size u² */
    vec losses;
} accumulator;

static inline double lane_sum(vec x) {
    double sum = 0;
    for (int lane = 0; lane < WIDTH; lane++)
        sum += x[lane];
    return sum;
}

static inline bool is_zero(const sf_real_series *x) {
    mask some = {0};
    for (int v = 0; v < VECTORS; v++)
        some |= load(x->hi + v * WIDTH) != 0;
    return !lane_bits(some);
}

/* `rounding` is the relative error of a sum of products in plain doubles. */
static void prepare(sf_factor *factor, const sf_real_series *x, double rounding) {
    factor->length = 0;
    factor->norm = 0;
    if (is_zero(x))
        return;
    memset(factor->hi, 0, SF_LEAD * sizeof(double));
    memset(factor->lo, 0, SF_LEAD * sizeof(double));
    memcpy(factor->hi + SF_LEAD, x->hi, SF_TERMS * sizeof(double));
    memcpy(factor->lo + SF_LEAD, x->lo, SF_WIDE_TERMS * sizeof(double));
    for (factor->length = SF_TERMS; x->hi[factor->length - 1] == 0;)
        factor->length--;
    double tails[SF_TERMS + 1] = {0};
    for (int n = 0; n < SF_TERMS; n++)
        factor->sizes[n] = fabs(x->hi[n]);
    for (int n = factor->length - 1; n >= 0; n--)
        tails[n] = tails[n + 1] + factor->sizes[n];
    for (int n = 0; n < SF_TERMS; n++) {
        double narrow = tails[n < SF_WIDE_TERMS ? SF_WIDE_TERMS - n : 0];
        factor->losses[n] = tails[SF_TERMS - n] + rounding * narrow;
    }
    factor->norm = tails[0];
}

INLINE void start(accumulator *sum, const sf_real_series *x, double rounding) {
    vec wide = {0}, narrow = {0};
    for (int v = 0; v < VECTORS; v++) {
        sum->hi[v] = load(x->hi + v * WIDTH);
        if (v < WIDE_VECTORS) {
            sum->lo[v] = load(x->lo + v * WIDTH);
            wide += magnitude(sum->hi[v]);
        } else
            narrow += magnitude(sum->hi[v]);
    }
    sum->size = lane_sum(wide + narrow);
    sum->squares = 0;
    sum->losses = rounding * narrow;
}

/* sum += sign a b, where a is the shorter, and the product fills at most this many vectors. */
INLINE void convolve(accumulator *sum, const sf_factor *a, const sf_factor *b, double sign,
                     int vectors) {
    int wide = vectors < WIDE_VECTORS ? vectors : WIDE_VECTORS;
    vec hi[VECTORS], lo[WIDE_VECTORS];
    UNROLLED_FOR(int v = 0; v < vectors; v++)
        hi[v] = v < WIDE_VECTORS ? sum->hi[v] : splat(0);
    UNROLLED_FOR(int v = 0; v < wide; v++)
        lo[v] = sum->lo[v];
    for (int n = 0; n < a->length; n++) {
        vec x = splat(sign * a->hi[SF_LEAD + n]);
        _Pragma("GCC unroll 16") for (int v = 0; v < vectors; v++) {
            if (n >= (v + 1) * WIDTH)
                continue;
            int at = SF_LEAD + v * WIDTH - n;
            vec y = load(b->hi + at);
            if (v >= WIDE_VECTORS) {
                hi[v] = fused(x, y, hi[v]);
                continue;
            }
            double_double product = two_prod(x, y), total = two_sum(hi[v], product.hi);
            vec cross = fused(x, load(b->lo + at), product.lo);
            hi[v] = total.hi;
            lo[v] += total.lo + fused(splat(sign * a->lo[SF_LEAD + n]), y, cross);
        }
    }
    UNROLLED_FOR(int v = 0; v < wide; v++) {
        double_double total = two_sum(hi[v], lo[v]);
        sum->hi[v] = total.hi, sum->lo[v] = total.lo;
    }
    UNROLLED_FOR(int v = WIDE_VECTORS; v < vectors; v++)
        sum->hi[v] += hi[v];
    UNROLLED_FOR(int v = 0; v < vectors; v++)
        sum->losses = fused(load(a->sizes + v * WIDTH), load(b->losses + v * WIDTH), sum->losses);
    /* The products' low parts lose 12 u² in all, and step j rounds a lo of (j + 5) u at most. */
    int steps = a->length < SF_WIDE_TERMS ? a->length : SF_WIDE_TERMS;
    sum->squares += 12 + steps * (steps + 11) / 2;
    sum->size += a->norm * b->norm;
}

/* sum += sign a b, for a sign of 1 or -1. */
static void accumulate(accumulator *sum, const sf_factor *a, const sf_factor *b, double sign) {
    if (a->length > b->length) {
        const sf_factor *longer = a;
        a = b, b = longer;
    }
    if (!a->length)
        return;
    if (a->length + b->length - 1 <= WIDTH)
        convolve(sum, a, b, sign, 1);
    else
        convolve(sum, a, b, sign, VECTORS);
}

/* Stores the sum, and returns a bound on all that it has lost. */
INLINE double finish(const accumulator *sum, sf_real_series *x) {
    if (sum->squares == 0)
        return 0;
    memcpy(x->hi, sum->hi, sizeof sum->hi);
    memcpy(x->lo, sum->lo, sizeof sum->lo);
    return lane_sum(sum->losses) + sum->squares * ROUNDOFF * ROUNDOFF * sum->size + UNDERFLOW_LOSS;
}

static void add_product(sf_series_matrix sum, sf_series_matrix a, sf_series_matrix b,
                        ptrdiff_t rows, ptrdiff_t inner, ptrdiff_t columns, sf_factor *scratch) {
    sf_factor *left = scratch, *right = scratch + 2 * rows * inner;
    double rounding = (double)(SF_TERMS + 2 * inner + 4) * ROUNDOFF;
    for (ptrdiff_t at = 0; at < 2 * rows * inner; at++)
        prepare(left + at, a.parts + at, rounding);
    for (ptrdiff_t at = 0; at < 2 * inner * columns; at++)
        prepare(right + at, b.parts + at, rounding);
    for (ptrdiff_t i = 0; i < rows; i++)
        for (ptrdiff_t j = 0; j < columns; j++) {
            sf_real_series *out = sum.parts + 2 * (i * columns + j);
            accumulator re, im;
            start(&re, out, rounding);
            start(&im, out + 1, rounding);
            double error = sum.errors[i * columns + j];
            for (ptrdiff_t p = 0; p < inner; p++) {
                const sf_factor *x = left + 2 * (i * inner + p), *y = right + 2 * (p * columns + j);
                double dx = a.errors[i * inner + p], dy = b.errors[p * columns + j];
                error += dx * (y[0].norm + y[1].norm + dy) + (x[0].norm + x[1].norm) * dy;
                if (x[0].length) {
                    accumulate(&re, x, y, 1);
                    if (y[1].length)
                        accumulate(&im, x, y + 1, 1);
                }
                if (x[1].length) {
                    accumulate(&re, x + 1, y + 1, -1);
                    accumulate(&im, x + 1, y, 1);
                }
            }
            sum.errors[i * columns + j] = SLACK * (error + finish(&re, out) + finish(&im, out + 1));
        }
}

/* A matrix of series in doubles, none of which has more than `length` terms. */
typedef struct {
    const sf_real_series *parts;
    ptrdiff_t rows, columns;
    int length;
} rough_matrix;

static rough_matrix roughly(const sf_real_series *parts, ptrdiff_t rows, ptrdiff_t columns) {
    int length = 0;
    for (ptrdiff_t at = 0; parts && at < 2 * rows * columns; at++)
        for (int n = SF_TERMS; n > length; n--)
            if (parts[at].hi[n - 1] != 0)
                length = n;
    return (rough_matrix){parts, rows, columns, length};
}

/* sum += t^n times the sum of `count` complex series x, each times a complex weight. The last
 * vector may spill into the low parts, which are not read. */
INLINE void add_weighted(sf_real_series *sum, int n, int length, const sf_real_series *x,
                         ptrdiff_t x_step, const double *weights, ptrdiff_t weight_step,
                         ptrdiff_t count) {
    for (int m = 0; m < length && n + m < SF_TERMS; m += WIDTH) {
        double *re_at = (double *)sum + n + m, *im_at = (double *)(sum + 1) + n + m;
        vec re = load(re_at), im = load(im_at), re_rest = {0}, im_rest = {0};
        for (ptrdiff_t p = 0; p < count; p++) {
            const double *weight = weights + 2 * p * weight_step;
            vec x_re = load(x[2 * p * x_step].hi + m), x_im = load(x[2 * p * x_step + 1].hi + m);
            re = fused(x_re, splat(weight[0]), re),
            re_rest = fused(x_im, splat(weight[1]), re_rest);
            im = fused(x_im, splat(weight[0]), im),
            im_rest = fused(x_re, splat(weight[1]), im_rest);
        }
        re -= re_rest, im += im_rest;
        memcpy(re_at, &re, sizeof re);
        memcpy(im_at, &im, sizeof im);
    }
}

/* sum += t^n term x, for a constant `term` with this many rows. */
static void add_term_times(sf_real_series *sum, int n, const double *term, ptrdiff_t rows,
                           rough_matrix x) {
    for (ptrdiff_t i = 0; i < rows; i++)
        for (ptrdiff_t j = 0; j < x.columns; j++)
            add_weighted(sum + 2 * (i * x.columns + j), n, x.length, x.parts + 2 * j, x.columns,
                         term + 2 * i * x.rows, 1, x.rows);
}

/* sum += t^n x term, for a constant `term` with this many columns. */
static void add_times_term(sf_real_series *sum, int n, rough_matrix x, const double *term,
                           ptrdiff_t columns) {
    for (ptrdiff_t i = 0; i < x.rows; i++)
        for (ptrdiff_t j = 0; j < columns; j++)
            add_weighted(sum + 2 * (i * columns + j), n, x.length, x.parts + 2 * i * x.columns, 1,
                         term + 2 * j, columns, x.columns);
}

/* What would cancel C's term in t^n if A and B were diagonal. Returns its largest entry's size. */
static double next_term(double *term, int n, const sf_real_series *c, rough_matrix a,
                        rough_matrix b) {
    double largest = 0;
    for (ptrdiff_t i = 0; i < a.rows; i++)
        for (ptrdiff_t j = 0; j < b.rows; j++, c += 2, term += 2) {
            const sf_real_series *x = a.parts + 2 * i * (a.rows + 1);
            const sf_real_series *y = b.parts + 2 * j * (b.rows + 1);
            double re = x[0].hi[0] + y[0].hi[0], im = x[1].hi[0] + y[1].hi[0];
            double scale = 1 / (fabs(re) + fabs(im));
            re *= scale, im *= scale, scale /= -(re * re + im * im);
            term[0] = (c[0].hi[n] * re + c[1].hi[n] * im) * scale;
            term[1] = (c[1].hi[n] * re - c[0].hi[n] * im) * scale;
            double size = fabs(term[0]) + fabs(term[1]);
            largest = size > largest ? size : largest;
        }
    return largest;
}

/* Each step moves a term into Z, and rewrites the equation for what remains of Z. */
static void solve_roughly(sf_real_series *z, sf_real_series *c, sf_real_series *a,
                          sf_real_series *b, const sf_real_series *e, ptrdiff_t rows,
                          ptrdiff_t columns, double *term) {
    rough_matrix left = roughly(a, rows, rows), right = roughly(b, columns, columns);
    rough_matrix quadratic = roughly(e, columns, rows);
    if (quadratic.length)
        left.length = right.length = SF_TERMS;
    for (int n = 0; n < SF_TERMS; n++) {
        double size = next_term(term, n, c, left, right), negligible = 0x1p-30 * size;
        /* If the constant terms are triangular, this many sweeps leave nothing. */
        for (ptrdiff_t sweep = 0; sweep < rows + columns && size > negligible; sweep++) {
            for (ptrdiff_t at = 0; at < 2 * rows * columns; at++)
                z[at].hi[n] += term[at];
            add_term_times(c, n, term, rows, right);
            if (quadratic.length) {
                add_term_times(a, n, term, rows, quadratic);
                add_times_term(b, n, quadratic, term, columns);
            }
            add_times_term(c, n, left, term, columns);
            size = next_term(term, n, c, left, right);
        }
    }
}

const sf_series SF_VARIANT(sf_series) = {add_product, solve_roughly};
