/* The kernel behind Oscillators.discriminant. */
#ifndef SLOWFOLD_DISCRIMINANT_H
#define SLOWFOLD_DISCRIMINANT_H

#include "base/powers.h"
#include "pair/branches.h"

/* Stores a multiple of a polynomial in k that has the dimension of a rate to the power `weight`. */
static void put_polynomial(const struct constant *coefficients, int degree, double factor,
                           int weight, double rate, const doubles *k, double *out, int count,
                           masks *unsettled) {
    bool vanishes = true;
    for (int power = 0; power <= degree; power++)
        vanishes &= coefficients[power].hi == 0;
    ball value = polynomial(coefficients, degree, k);
    doubles column;
    EACH(i) {
        column.part[i] =
            shifted(factor * value.part[i].hi, exponent_of(splat(rate)) * (double)weight);
        if (!vanishes)
            unsettled->part[i] |= ~(value.part[i].radius < EPS * magnitude(value.part[i].hi));
    }
    store_rows(out, &column, 1, count);
}

static int scan_discriminant(const struct model *model, const double *k, int n, double *delta,
                             double *p, double *d, int *list) {
    int listed = 0;
    for (int first = 0; first < n; first += LANES) {
        int count = n - first < LANES ? n - first : LANES;
        doubles batch;
        masks unsettled = {0};
        load_lanes(&batch, k + first, count);
        EACH(i)
            batch.part[i] *= k_rescaling(model);
        put_polynomial(model->delta, 5, 1, 12, model->rate, &batch, delta + first, count,
                       &unsettled);
        put_polynomial(model->p, 1, 16, 2, model->rate, &batch, p + first, count, &unsettled);
        put_polynomial(model->c, 2, -256, 4, model->rate, &batch, d + first, count, &unsettled);
        listed += list_lanes(&unsettled, first, count, list + listed);
    }
    return listed;
}

#endif
