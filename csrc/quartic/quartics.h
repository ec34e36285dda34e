/* The kernels of any quartic. Each fills in the rows whose error it can bound, lists the others in
 * `list` (which must have room for n), and returns how many it left unsettled. */
#ifndef SLOWFOLD_QUARTICS_H
#define SLOWFOLD_QUARTICS_H

#include "base/variants.h"

#include <stdint.h>

/* Every pattern of multiplicities, numbered as in _quartic/integer.py. */
enum kind {
    FOUR_REAL,
    TWO_REAL_ONE_PAIR,
    TWO_PAIRS,
    DOUBLE_TWO_REAL,
    DOUBLE_ONE_PAIR,
    TWO_DOUBLES,
    DOUBLE_PAIR,
    TRIPLE,
    QUADRUPLE
};

typedef struct {
    /* rows: n of five coefficients, highest power first. Any that is no quartic is left
     * unsettled. out: n rows of four complex numbers. */
    int (*roots)(const double *rows, int n, double *out, int *list);
    int (*classify)(const double *rows, int n, double *delta, double *p, double *d, uint8_t *kinds,
                    int *list);
} sf_quartics;

SF_DECLARE_VARIANTS(sf_quartics);

#endif
