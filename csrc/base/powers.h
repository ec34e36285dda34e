/* Scaling by powers of two, over the whole range of doubles. */
#ifndef SLOWFOLD_POWERS_H
#define SLOWFOLD_POWERS_H

#include "base/vector.h"

/* Whole numbers are held in doubles here, since AVX2 lacks most 64-bit integer operations. */
static inline vec nearest_whole(vec x) { return (x + 0x1.8p52) - 0x1.8p52; }

static inline vec exponent_of(vec x) {
    return (vec)((bits)magnitude(x) >> 52 | (bits)splat(0x1p52)) - (0x1p52 + 1023);
}

static inline vec power_of_two(vec n) { return (vec)((bits)(n + (0x1p52 + 1023)) << 52); }

/* x 2^n for any whole n. Three steps of 2^±1000 cross the whole range of doubles. */
static inline vec times_power(vec x, vec n) {
    if (__builtin_expect(!lane_bits(magnitude(n) > 1000), true))
        return x * power_of_two(n);
    for (int step = 0; step < 3; step++) {
        vec some = larger(smaller(n, splat(1000)), splat(-1000));
        x *= power_of_two(some), n -= some;
    }
    return x;
}

/* As times_power, for results: underflow keeps the sign, and a zero is +0. */
static inline vec shifted(vec x, vec n) {
    vec size = larger(splat(0x1p-1074), times_power(magnitude(x), n));
    return or_zero(x != 0, (vec)((bits)size | ((bits)x & (bits)splat(-0.0))));
}

#endif
