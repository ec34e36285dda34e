/* Real matrices of doubles, by rows. A row is padded with zeros to whole vectors. */
#ifndef SLOWFOLD_MATRIX_H
#define SLOWFOLD_MATRIX_H

#include "network/linalg/arena.h"

#define ROUNDOFF 0x1p-53
#define UPWARD (1 + 0x1p-30) /* covers the rounding of a bound's own arithmetic */
/* A stored number or bound is 0 or at least this, so no product of two underflows, and a bound of 0
 * proves that its number is exact. */
#define TINY 0x1p-400

typedef struct {
    int rows, columns, stride;
    double *data;
} matrix;

#define ROW(a, i) ((a).data + (size_t)(i) * (a).stride)
#define AT(a, i, j) ROW(a, i)[j]
#define VEC(a, i, j) (*(vec *)(ROW(a, i) + (j)))
#define FOR(i, count) for (int i = 0; i < (count); i++)
#define ALONG(j, a) for (int j = 0; j < (a).stride; j += WIDTH)
#define THROUGH(j, a) for (int j = 0; j < (a).rows * (a).stride; j += WIDTH) /* as VEC(a, 0, j) */

/* Unlike fmax and fmin these are inlined, and a NaN in `b` comes through. */
static inline double greater(double a, double b) { return a > b ? a : b; }
static inline double lesser(double a, double b) { return a < b ? a : b; }

static inline double lane_sum(vec x) {
    double sum = 0;
    FOR(lane, WIDTH)
        sum += x[lane];
    return sum;
}

/* The n with 2^n <= |x| < 2^(n+1); for 0, less than any sum of a few such. */
static inline int exponent_of(double x) {
    uint64_t pattern;
    memcpy(&pattern, &x, sizeof x);
    int field = (int)(pattern >> 52 & 0x7ff);
    return field ? field - 1023 : x == 0 ? -100000 : ilogb(x);
}

/* As ldexp, which is slow. */
static inline double times_power(double x, int exponent) {
    if (abs(exponent) > 1000)
        return ldexp(x, exponent);
    uint64_t pattern = (uint64_t)(exponent + 1023) << 52;
    double factor;
    memcpy(&factor, &pattern, sizeof factor);
    return x * factor;
}

static inline vec flushed(vec x) { return or_zero(~(magnitude(x) < TINY), x); }
static inline vec raised(vec bound) {
    return pick((bound < TINY) & (bound != 0), splat(TINY), bound);
}

static inline matrix unset(arena *memory, int rows, int columns) {
    int stride = (columns + WIDTH - 1) / WIDTH * WIDTH;
    return (matrix){rows, columns, stride, take(memory, sizeof(double) * rows * stride)};
}

static inline matrix clear(matrix a) {
    memset(a.data, 0, sizeof(double) * a.rows * a.stride);
    return a;
}

static inline matrix zeros(arena *memory, int rows, int columns) {
    return clear(unset(memory, rows, columns));
}

static inline matrix assign(matrix a, matrix b) {
    memcpy(a.data, b.data, sizeof(double) * a.rows * a.stride);
    return a;
}

static inline matrix copy(arena *memory, matrix a) {
    return assign(unset(memory, a.rows, a.columns), a);
}

static matrix identity(arena *memory, int size) {
    matrix a = zeros(memory, size, size);
    FOR(i, size)
        AT(a, i, i) = 1;
    return a;
}

static matrix moduli(arena *memory, matrix a) {
    matrix b = unset(memory, a.rows, a.columns);
    THROUGH(j, a)
        VEC(b, 0, j) = magnitude(VEC(a, 0, j));
    return b;
}

static matrix transposed(arena *memory, matrix a) {
    matrix b = zeros(memory, a.columns, a.rows);
    FOR(i, a.rows)
        FOR(j, a.columns)
            AT(b, j, i) = AT(a, i, j);
    return b;
}

/* The entries in these rows and columns. NULL lists them all. */
static matrix chosen(arena *memory, matrix a, const int *rows, int row_count, const int *columns,
                     int column_count) {
    matrix b = unset(memory, row_count, column_count);
    FOR(i, row_count) {
        const double *from = ROW(a, rows ? rows[i] : i);
        if (b.stride)
            VEC(b, i, b.stride - WIDTH) = splat(0);
        FOR(j, column_count)
            AT(b, i, j) = from[columns ? columns[j] : j];
    }
    return b;
}

/* a += factor b */
static inline void add_multiple(matrix a, double factor, matrix b) {
    THROUGH(j, a)
        VEC(a, 0, j) = fused(splat(factor), VEC(b, 0, j), VEC(a, 0, j));
}

static inline void add_row(matrix a, int i, double factor, matrix b, int p) {
    ALONG(j, a)
        VEC(a, i, j) = fused(splat(factor), VEC(b, p, j), VEC(a, i, j));
}

static inline void scale_row(matrix a, int i, double factor) {
    ALONG(j, a)
        VEC(a, i, j) *= factor;
}

static inline matrix flush(matrix a) {
    THROUGH(j, a)
        VEC(a, 0, j) = flushed(VEC(a, 0, j));
    return a;
}

static inline matrix raise_bounds(matrix a) {
    THROUGH(j, a)
        VEC(a, 0, j) = raised(VEC(a, 0, j));
    return a;
}

/* The largest modulus; NaN if any entry is not finite. */
static double largest(matrix a) {
    vec most = splat(0), poison = splat(0);
    THROUGH(j, a)
        most = larger(magnitude(VEC(a, 0, j)), most), poison += 0 * VEC(a, 0, j);
    double found = 0;
    FOR(lane, WIDTH)
        found = greater(found, most[lane]);
    return found + lane_sum(poison);
}

static inline matrix one_row(matrix a, int i) {
    return (matrix){1, a.columns, a.stride, ROW(a, i)};
}

/* Of the moduli. */
static inline double row_sum(matrix a, int i) {
    vec sum = splat(0);
    ALONG(j, a)
        sum += magnitude(VEC(a, i, j));
    return lane_sum(sum);
}

/* Four rows of C = A B, by `vectors` vectors, held in registers. Past the end a row is repeated. */
INLINE void multiply_tile(matrix c, int i, int j, matrix a, matrix strip, int vectors) {
    enum { ROWS = 4, MOST_VECTORS = 4 };
    vec sums[ROWS][MOST_VECTORS];
    int rows[ROWS];
    UNROLLED_FOR(int r = 0; r < ROWS; r++) {
        rows[r] = i + r < c.rows ? i + r : i;
        UNROLLED_FOR(int v = 0; v < vectors; v++)
            sums[r][v] = splat(0);
    }
    FOR(p, a.columns)
        UNROLLED_FOR(int r = 0; r < ROWS; r++) {
            vec factor = splat(AT(a, rows[r], p));
            UNROLLED_FOR(int v = 0; v < vectors; v++)
                sums[r][v] = fused(factor, VEC(strip, p, v * WIDTH), sums[r][v]);
        }
    UNROLLED_FOR(int r = 0; r < ROWS; r++)
        UNROLLED_FOR(int v = 0; v < vectors; v++)
            VEC(c, rows[r], j + v * WIDTH) = sums[r][v];
}

/* If it `is_lower`, what lies well above the diagonal is left unset. */
static matrix partial_product(arena *memory, matrix a, matrix b, bool is_lower) {
    enum { VECTORS = WIDTH == 8 ? 4 : 3, WORTH_PACKING = 96 };
    matrix c = unset(memory, a.rows, b.columns);
    SCRATCH;
    matrix packed = b.stride > WORTH_PACKING ? unset(memory, b.rows, VECTORS * WIDTH) : b;
    for (int vectors, j = 0; j < c.stride; j += vectors * WIDTH) {
        vectors = (c.stride - j) / WIDTH < VECTORS ? (c.stride - j) / WIDTH : VECTORS;
        matrix strip = {b.rows, vectors * WIDTH, b.stride, b.data + j};
        if (b.stride > WORTH_PACKING) {
            FOR(p, b.rows)
                FOR(v, vectors)
                    VEC(packed, p, v * WIDTH) = VEC(strip, p, v * WIDTH);
            strip = packed;
        }
        for (int i = is_lower ? j : 0; i < c.rows; i += 4)
            if (vectors == VECTORS)
                multiply_tile(c, i, j, a, strip, VECTORS);
            else if (vectors == 3)
                multiply_tile(c, i, j, a, strip, 3);
            else if (vectors == 2)
                multiply_tile(c, i, j, a, strip, 2);
            else
                multiply_tile(c, i, j, a, strip, 1);
    }
    return c;
}

static matrix product(arena *memory, matrix a, matrix b) {
    return partial_product(memory, a, b, false);
}

/* Of factors whose product is symmetric but for rounding. */
static matrix symmetric_product(arena *memory, matrix a, matrix b) {
    matrix c = partial_product(memory, a, b, true);
    FOR(i, c.rows)
        for (int j = i + 1; j < c.stride; j++)
            AT(c, i, j) = j < c.columns ? AT(c, j, i) : 0;
    return c;
}

/* By Gauss-Jordan elimination with partial pivoting. It is not finite if `given` is singular. */
static matrix inverse(arena *memory, matrix given) {
    matrix a = copy(memory, given);
    SCRATCH;
    int size = a.rows, *pivots = ARRAY(int, size);
    FOR(p, size) {
        int best = p;
        for (int i = p + 1; i < size; i++)
            best = fabs(AT(a, i, p)) > fabs(AT(a, best, p)) ? i : best;
        pivots[p] = best;
        ALONG(j, a) {
            vec held = VEC(a, p, j);
            VEC(a, p, j) = VEC(a, best, j), VEC(a, best, j) = held;
        }
        double scale = 1 / AT(a, p, p);
        AT(a, p, p) = 1;
        scale_row(a, p, scale);
        FOR(i, size) {
            double factor = AT(a, i, p);
            if (i != p && factor != 0)
                add_row(a, i, -factor, a, p), AT(a, i, p) = -factor * scale;
        }
    }
    for (int p = size; p--;)
        if (pivots[p] != p)
            FOR(i, size) {
                double held = AT(a, i, p);
                AT(a, i, p) = AT(a, i, pivots[p]), AT(a, i, pivots[p]) = held;
            }
    return flush(a);
}

#endif
