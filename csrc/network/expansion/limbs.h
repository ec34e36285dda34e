/* Complex fixed-point numbers of any length, one in each lane.
 *
 * Roots that crowd lose more digits than a double-double has. So a number is a sum of limbs: limb l
 * is a whole multiple of unit(l), of at most half unit(l - 1), with its real part at [2 l] and its
 * imaginary part at [2 l + 1]. Products of limbs, and hundreds of them added up, are exact in
 * doubles, with or without FMA. This holds for factors of modulus up to 1, which callers ensure.
 */
#ifndef SLOWFOLD_LIMBS_H
#define SLOWFOLD_LIMBS_H

#include "base/vector.h"
#include "network/expansion.h"

#define MIN_LIMBS 4
#define LONGEST (2 * SF_MAX_LIMBS)

typedef struct {
    vec re, im;
} rounded;

/* 2^n, or 0 where that is subnormal. */
static inline double two_to(int n) {
    uint64_t pattern = n < -1022 ? 0 : (uint64_t)(n + 1023) << 52;
    double x;
    memcpy(&x, &pattern, sizeof x);
    return x;
}

static inline double unit(int limb) { return two_to(-SF_LIMB_BITS * (limb + 1)); }

static inline vec whole_units(vec x, int limb) {
    double large = 0x1.8p52 * unit(limb);
    return (x + large) - large;
}

INLINE void carry(vec *x, int limbs) {
    _Pragma("GCC unroll 22") for (int i = 2 * limbs - 1; i >= 2; i--) {
        vec excess = whole_units(x[i], i / 2 - 1);
        x[i] -= excess, x[i - 2] += excess;
    }
}

static inline void clear(vec *x, int numbers, int limbs) {
    memset(x, 0, sizeof(vec) * 2 * limbs * numbers);
}

/* Adds doubles below 2^27, rounded to the last limb. */
static void add_rounded(vec *x, rounded more, int limbs) {
    for (int l = 0; l < limbs; l++) {
        vec re = whole_units(more.re, l), im = whole_units(more.im, l);
        x[2 * l] += re, x[2 * l + 1] += im;
        more.re -= re, more.im -= im;
    }
    carry(x, limbs);
}

static inline void set_real(vec *x, vec value, int limbs) {
    clear(x, 1, limbs);
    add_rounded(x, (rounded){value, splat(0)}, limbs);
}

static inline rounded value_of(const vec *x, int limbs) {
    rounded sum = {splat(0), splat(0)};
    for (int l = limbs - 1; l >= 0; l--)
        sum.re += x[2 * l], sum.im += x[2 * l + 1];
    return sum;
}

/* At least the modulus, and at most 9 % more. Nothing is squared, so nothing underflows. */
static inline vec size_of(rounded x) {
    vec re = magnitude(x.re), im = magnitude(x.im);
    return larger(re, im) + 0.4143 * smaller(re, im);
}

static inline void copy_lane(vec *to, int to_lane, const vec *from, int from_lane, int limbs) {
    for (int i = 0; i < 2 * limbs; i++)
        to[i][to_lane] = from[i][from_lane];
}

INLINE void convolve_in(vec *sum, vec *out, const vec *base, const vec *x, const vec *y, int terms,
                        int limbs) {
    /* A term adds at most 2 (limbs + 2) 2^44 units to a limb, which can hold 2^53. */
    const int room = 250 / (limbs + 2);
    _Pragma("GCC unroll 22") for (int i = 0; i < 2 * limbs; i++) sum[i] = base ? base[i] : splat(0);
    sum[2 * limbs] = sum[2 * limbs + 1] = splat(0);
    for (; terms > 0; terms -= room) {
        for (int term = 0; term < terms && term < room; term++, x += 2 * limbs, y -= 2 * limbs) {
            _Pragma("GCC unroll 10") for (int i = 0; i < limbs; i++) {
                vec re = x[2 * i], im = x[2 * i + 1];
                if (!__builtin_constant_p(limbs) && !lane_bits((re != 0) | (im != 0)))
                    continue; /* most limbs of a long x are 0 */
                _Pragma("GCC unroll 10") for (int j = 0; j < limbs - i; j++) {
                    vec *into = sum + 2 * (i + j + 1);
                    into[0] = fused(re, y[2 * j], fused(-im, y[2 * j + 1], into[0]));
                    into[1] = fused(re, y[2 * j + 1], fused(im, y[2 * j], into[1]));
                }
            }
        }
        carry(sum, limbs + 1);
    }
    _Pragma("GCC unroll 22") for (int i = 0; i < 2 * limbs; i++) out[i] = sum[i];
}

/* out = base + x[0] y[0] + x[1] y[-1] + ..., within (terms limbs + 1) units of the last limb.
 * `base` may be NULL, and `out` may be any of the operands. */
static void convolve(vec *out, const vec *base, const vec *x, const vec *y, int terms, int limbs) {
    /* With a known length, the sum stays in registers. */
#define FOR_LENGTH(length)                                                                         \
    case length: {                                                                                 \
        vec short_sum[2 * length + 2];                                                             \
        convolve_in(short_sum, out, base, x, y, terms, length);                                    \
        return;                                                                                    \
    }
    switch (limbs) {
        FOR_LENGTH(4)
        FOR_LENGTH(5)
        FOR_LENGTH(6)
        FOR_LENGTH(7)
        FOR_LENGTH(8)
        FOR_LENGTH(9)
        FOR_LENGTH(10)
    }
    vec sum[LONGEST + 2];
    convolve_in(sum, out, base, x, y, terms, limbs);
}

/* The first `terms` coefficients of p(line[0] + line[1] t). With |line[0]| + |line[1]| <= 1,
 * neither the coefficients' moduli nor their errors add up to more than they did in p. */
static void substitute(vec *out, int terms, const vec *p, int degree, const vec *line, int limbs) {
    int size = 2 * limbs;
    clear(out, terms, limbs);
    for (int power = degree; power >= 0; power--) {
        for (int j = degree - power < terms ? degree - power : terms - 1; j > 0; j--)
            convolve(out + j * size, NULL, line, out + j * size, 2, limbs);
        convolve(out, p + power * size, line, out, 1, limbs);
    }
}

#endif
