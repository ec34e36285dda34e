/* The spectral density U G 2D Gᴴ U of a small system, where G = (iω - A)⁻¹ and U is diagonal. */
#ifndef SLOWFOLD_RESPONSE_H
#define SLOWFOLD_RESPONSE_H

#include "base/variants.h"

enum { SF_RESPONSE_MOST = 16 }; /* variables */

typedef struct {
    /* out: `count` matrices of size × size complex numbers. A must have no imaginary eigenvalue. */
    void (*densities)(int size, const double *drift, const double *diffusion, const double *units,
                      const double *frequency, int count, double *out);
} sf_response;

SF_DECLARE_VARIANTS(sf_response);

#endif
