/* Sums of products of double-doubles, in three doubles (the SumK of Ogita, Rump and Oishi 2005).
 * They are for residuals, which cancel to far less than their terms. */
#ifndef SLOWFOLD_TRIPLE_H
#define SLOWFOLD_TRIPLE_H

#include "network/linalg/balls.h"

typedef struct {
    vec hi, middle, lo, rounded; /* the last adds up the sizes of all that was rounded */
} triple;

INLINE double_double midpoints(balls a, int i, int j) {
    return (double_double){VEC(a.hi, i, j), VEC(a.lo, i, j)};
}

INLINE double_double splat_number(number x) { return (double_double){splat(x.hi), splat(x.lo)}; }

INLINE void add_product(triple *sum, double_double a, double_double b) {
    double_double top = two_prod(a.hi, b.hi), left = two_prod(a.hi, b.lo);
    double_double right = two_prod(a.lo, b.hi), first = two_sum(sum->hi, top.hi);
    double_double cross = two_sum(left.hi, right.hi), carried = two_sum(first.lo, top.lo);
    double_double both = two_sum(cross.hi, carried.hi), second = two_sum(sum->middle, both.hi);
    sum->hi = first.hi, sum->middle = second.hi;
    sum->lo += (left.lo + right.lo + a.lo * b.lo) + (cross.lo + carried.lo) + (both.lo + second.lo);
    sum->rounded += magnitude(sum->lo) +
                    64 * ROUNDOFF * (magnitude(left.hi) + magnitude(right.hi)) +
                    8 * ROUNDOFF * (magnitude(carried.hi) + magnitude(second.hi));
}

/* To be normalised. What underflowed is far below the radius that each ball gets. */
INLINE void store_triple(balls out, int i, int j, triple sum) {
    double_double x = two_sum(sum.hi, sum.middle);
    VEC(out.hi, i, j) = x.hi, VEC(out.lo, i, j) = x.lo + sum.lo;
    VEC(out.radius, i, j) = ROUNDOFF * (sum.rounded + magnitude(VEC(out.lo, i, j))) + 4 * TINY;
}

/* A V - V B for the midpoints, where A has only these `entries`, and B is sparse. */
static balls triple_residual(arena *memory, balls a, sparsity entries, balls v, balls b) {
    int size = a.hi.rows;
    balls r = zero_balls(memory, size, size);
    SCRATCH;
    int *rows = ARRAY(int, size);
    ALONG(j, r.hi) {
        int count = 0;
        FOR(p, size)
            if (lane_bits(VEC(b.hi, p, j) != 0) || lane_bits(VEC(b.lo, p, j) != 0))
                rows[count++] = p;
        FOR(i, size) {
            triple sum = {0};
            for (int at = entries.starts[i]; at < entries.starts[i + 1]; at++)
                add_product(&sum, splat_number(entry(a, i, entries.items[at])),
                            midpoints(v, entries.items[at], j));
            FOR(at, count)
                add_product(&sum, splat_number(negative(entry(v, i, rows[at]))),
                            midpoints(b, rows[at], j));
            store_triple(r, i, j, sum);
        }
    }
    return normalise(r);
}

#endif
