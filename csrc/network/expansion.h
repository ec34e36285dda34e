/* Taylor series of all roots λ(k) of some real polynomials in λ and k, with a proof of their error
 * over a disc of k. The proof needs nothing but the polynomials. */
#ifndef SLOWFOLD_EXPANSION_H
#define SLOWFOLD_EXPANSION_H

#include <stdbool.h>

#include "base/variants.h"

enum {
    SF_MAX_ROOTS = 32,
    SF_MAX_POWERS = 65, /* of k */
    SF_MAX_ORDER = 96,
    SF_LIMB_BITS = 23,
    SF_MAX_LIMBS = 40,
    SF_NO_TERM = -(1 << 28) /* the exponent of 0 */
};

/* Monic polynomials in λ, with a row for each power of λ in each. A row is a polynomial in k. */
typedef struct {
    int count, powers;
    int degree[SF_MAX_ROOTS], first_row[SF_MAX_ROOTS + 1];
    bool even[SF_MAX_ROOTS];
    const double *mantissas; /* [row][power][SF_MAX_LIMBS], as in limbs.h */
    const int *exponents;    /* [row][power] */
} sf_factors;

typedef struct {
    double re, im;
} sf_complex;

/* k = centre + half t, for complex |t| <= 1. */
typedef struct {
    sf_complex centre;
    double half;
    double accuracy;          /* wanted, as a share of each root's least modulus */
    int degree;               /* give up early if no polynomial of this degree seems to come ... */
    double smoothness;        /* ... within this share of each root */
    const sf_complex *starts; /* rough roots, factor by factor, or NULL */
} sf_request;

/* Roots come factor by factor. With a real centre, one with Im > 0 is followed by its conjugate. */
typedef struct {
    int order;
    sf_complex hi[SF_MAX_ORDER + 1][SF_MAX_ROOTS], lo[SF_MAX_ORDER + 1][SF_MAX_ROOTS];
    double radius[SF_MAX_ROOTS]; /* the root is this near its series, for all t */
    double gap;                  /* no two roots of a factor come within this share of either */
} sf_series;

enum {
    SF_PROVEN,
    SF_TOO_WIDE,   /* only hi[0] is set: the roots at the centre */
    SF_UNRESOLVED, /* at the centre, roots meet or vanish as far as the limbs can tell */
    SF_NO_MEMORY
};

typedef struct {
    int (*expand)(const sf_factors *factors, const sf_request *request, sf_series *series);
} sf_expansion;

SF_DECLARE_VARIANTS(sf_expansion);

#endif
