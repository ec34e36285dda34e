#include "network/twofold.h"

#include <math.h>

#include "base/error_free.h"

/* a b + c. The loops below are plain enough for the compiler to vectorise. */
static inline double_double multiply_add(double_double a, double_double b, double_double c) {
    double_double product = two_prod(a.hi, b.hi), total = two_sum(product.hi, c.hi);
    return two_sum(total.hi, total.lo + (c.lo + (product.lo + (a.hi * b.lo + a.lo * b.hi))));
}

static void add_row_product(const double *a_hi, const double *a_lo, const double *b_hi,
                            const double *b_lo, double *restrict c_hi, double *restrict c_lo,
                            size_t inner, size_t width) {
    for (size_t p = 0; p < inner; p++, b_hi += width, b_lo += width) {
        double_double a = {a_hi[p], a_lo[p]};
        if (a.hi == 0)
            continue;
        for (size_t j = 0; j < width; j++) {
            double_double b = {b_hi[j], b_lo[j]}, c = {c_hi[j], c_lo[j]};
            c = multiply_add(a, b, c);
            c_hi[j] = c.hi, c_lo[j] = c.lo;
        }
    }
}

static void evaluate(const double *terms_hi, const double *terms_lo, size_t degree, size_t width,
                     double k, double *restrict hi, double *restrict lo, double *restrict size) {
    for (size_t j = 0; j < width; j++) {
        hi[j] = terms_hi[degree * width + j], lo[j] = terms_lo[degree * width + j];
        size[j] = fabs(hi[j]);
    }
    for (size_t p = degree; p-- > 0;)
        for (size_t j = 0; j < width; j++) {
            double_double term = {terms_hi[p * width + j], terms_lo[p * width + j]};
            double_double total =
                multiply_add((double_double){hi[j], lo[j]}, (double_double){k, 0}, term);
            hi[j] = total.hi, lo[j] = total.lo;
            size[j] = size[j] * k + fabs(term.hi);
        }
}

const sf_twofold SF_VARIANT(sf_twofold) = {add_row_product, evaluate};
