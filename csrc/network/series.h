/* Matrices of complex power series in t, each with a bound on its error for |t| <= 1. */
#ifndef SLOWFOLD_SERIES_H
#define SLOWFOLD_SERIES_H

#include <stddef.h>

#include "base/variants.h"

enum {
    SF_TERMS = 32,
    SF_WIDE_TERMS = 16, /* in double-double; the later terms are small, and have no low part */
    SF_LEAD = 8         /* the widest vector */
};

/* A real series. Each lo is within half an ulp of its hi. */
typedef struct {
    double hi[SF_TERMS], lo[SF_TERMS];
} sf_real_series;

/* Row by row. */
typedef struct {
    sf_real_series *parts; /* each entry's real part, then its imaginary part */
    double *errors;
} sf_series_matrix;

/* A real series made ready to be multiplied. */
typedef struct {
    double hi[SF_LEAD + SF_TERMS], lo[SF_LEAD + SF_WIDE_TERMS]; /* after SF_LEAD zeros */
    double sizes[SF_TERMS];
    double losses[SF_TERMS]; /* what a product with t^n loses past its wide terms */
    double norm;
    int length;
} sf_factor;

typedef struct {
    /* sum += a b. `scratch` has room for 2 (rows + columns) inner factors. */
    void (*add_product)(sf_series_matrix sum, sf_series_matrix a, sf_series_matrix b,
                        ptrdiff_t rows, ptrdiff_t inner, ptrdiff_t columns, sf_factor *scratch);
    /* Solves C + A Z + Z B + Z E Z = 0 roughly, in the high parts alone, where the constant terms
     * of A and B are nearly diagonal or triangular. Z starts as 0, and E may be NULL. C, A and B
     * are overwritten. `scratch` has room for 2 rows columns doubles. */
    void (*solve_roughly)(sf_real_series *z, sf_real_series *c, sf_real_series *a,
                          sf_real_series *b, const sf_real_series *e, ptrdiff_t rows,
                          ptrdiff_t columns, double *scratch);
} sf_series;

SF_DECLARE_VARIANTS(sf_series);

#endif
