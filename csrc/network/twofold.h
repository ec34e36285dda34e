/* Matrix arithmetic in double-double. Each matrix is two row-major arrays, hi and lo. */
#ifndef SLOWFOLD_TWOFOLD_H
#define SLOWFOLD_TWOFOLD_H

#include <stddef.h>

#include "base/variants.h"

typedef struct {
    /* c += a B, for one row a of `inner` entries and B of `width` columns. Zeros in a are free. */
    void (*add_row_product)(const double *a_hi, const double *a_lo, const double *b_hi,
                            const double *b_lo, double *c_hi, double *c_lo, size_t inner,
                            size_t width);
    /* Σ terms[p] k^p for `width` polynomials, and in `size` the same sum of the terms' moduli. */
    void (*evaluate)(const double *terms_hi, const double *terms_lo, size_t degree, size_t width,
                     double k, double *hi, double *lo, double *size);
} sf_twofold;

SF_DECLARE_VARIANTS(sf_twofold);

#endif
