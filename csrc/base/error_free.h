/* Error-free transforms: a rounded result, and exactly what the rounding lost.
 * They work on `vec`, which is one double unless vector.h came first. */
#ifndef SLOWFOLD_ERROR_FREE_H
#define SLOWFOLD_ERROR_FREE_H

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FINITE_MATH_ONLY__
#error "slowfold needs IEEE arithmetic: build it without -ffast-math, -Ofast or their parts"
#endif

#if __FLT_EVAL_METHOD__ == 2 || __FLT_EVAL_METHOD__ < 0
#error "slowfold needs each operation rounded to a double, which x87 does not do: use -mfpmath=sse"
#endif

#ifndef SLOWFOLD_VECTOR_H
typedef double vec;
#if defined(__FMA__) || defined(__aarch64__)
#define HAS_FMA
#define fused(a, b, c) __builtin_fma(a, b, c)
#endif
#endif

typedef struct {
    vec hi, lo;
} double_double;

static inline double_double two_sum(vec a, vec b) {
    vec sum = a + b, b_part = sum - a;
    return (double_double){sum, (a - (sum - b_part)) + (b - b_part)};
}

static inline double_double two_diff(vec a, vec b) {
    vec difference = a - b, b_part = a - difference;
    return (double_double){difference, (a - (difference + b_part)) + (b_part - b)};
}

/* As two_sum, for |a| >= |b|. */
static inline double_double fast_two_sum(vec a, vec b) {
    vec sum = a + b;
    return (double_double){sum, b - (sum - a)};
}

#ifdef HAS_FMA
static inline double_double two_prod(vec a, vec b) {
    vec product = a * b;
    return (double_double){product, fused(a, b, -product)};
}
#else
/* Dekker's product, from halves of 26 bits: libm's fma is far slower without the hardware. */
static inline double_double halves(vec a) {
    vec spread = a * (0x1p27 + 1), hi = spread - (spread - a);
    return (double_double){hi, a - hi};
}

static inline double_double two_prod(vec a, vec b) {
    double_double x = halves(a), y = halves(b);
    vec product = a * b;
    return (double_double){product,
                           ((x.hi * y.hi - product) + x.hi * y.lo + x.lo * y.hi) + x.lo * y.lo};
}
#endif

#endif
