/* A matrix polynomial in k, in units that bring it near 1, and its values. */
#ifndef SLOWFOLD_POLYNOMIAL_H
#define SLOWFOLD_POLYNOMIAL_H

#include "network/engine.h"
#include "network/linalg/triple.h"

#define EACH_ENTRY(p, i, at)                                                                       \
    FOR(i, (p)->size)                                                                              \
        for (int at = (p)->starts[i]; at < (p)->starts[i + 1]; at++)

/* The matrix is 2^exponent times this one, whose variable is k / 2^k_exponent. */
typedef struct {
    const sf_polynomial *source;
    balls terms; /* a row for each power */
    int exponent, k_exponent;
} polynomial;

static inline int entry_count(const sf_polynomial *p) { return p->starts[p->size]; }

static inline const double *plane(const sf_polynomial *p, int power, int which) {
    return p->terms + (size_t)(3 * power + which) * entry_count(p);
}

static inline double term_size(const sf_polynomial *p, int power, int at) {
    return fabs(plane(p, power, 0)[at]) + plane(p, power, 2)[at];
}

static polynomial unscaled(arena *memory, const sf_polynomial *source) {
    return (polynomial){source, zero_balls(memory, source->degree + 1, entry_count(source)), 0, 0};
}

/* Multiplies row i by 2^(row_sign units[i]) and column j by 2^units[j]. */
static void scale_terms(polynomial *scaled, const int *units, int row_sign) {
    const sf_polynomial *p = scaled->source;
    FOR(power, p->degree + 1)
        EACH_ENTRY(p, i, at) {
            number x = {plane(p, power, 0)[at], plane(p, power, 1)[at]};
            int shift = row_sign * units[i] + units[p->columns[at]] + power * scaled->k_exponent -
                        scaled->exponent;
            set_scaled(scaled->terms, power, at, x, plane(p, power, 2)[at], shift);
        }
    normalise(scaled->terms);
}

/* The same, with exponents that suit k near `typical`. For k = 0, the unit of k is that at which
 * the higher powers would match the first. */
static void scale_polynomial(polynomial *scaled, const int *units, int row_sign, double typical) {
    const sf_polynomial *p = scaled->source;
    int none = exponent_of(0) / 2, tops[3] = {none, none, none};
    FOR(power, p->degree + 1)
        EACH_ENTRY(p, i, at) {
            int size =
                exponent_of(term_size(p, power, at)) + row_sign * units[i] + units[p->columns[at]];
            tops[power] = size > tops[power] ? size : tops[power];
        }
    int k_exponent = typical ? exponent_of(typical) : 0, exponent = tops[0];
    if (!typical && tops[0] > none && p->degree)
        k_exponent = (int)floor(lesser(tops[0] - tops[1], (tops[0] - tops[2]) / 2.0));
    for (int power = 1; power <= p->degree; power++)
        if (tops[power] > none && tops[power] + power * k_exponent > exponent)
            exponent = tops[power] + power * k_exponent;
    scaled->k_exponent = k_exponent, scaled->exponent = exponent > none ? exponent : 0;
    scale_terms(scaled, units, row_sign);
}

/* Writes the coefficient of t^order in P(k + unit t) to `out`, whose other entries stay. */
static balls write_coefficient(arena *memory, const polynomial *p, number k, double unit, int order,
                               balls out) {
    SCRATCH;
    int degree = p->source->degree;
    balls factors = zero_balls(memory, 1, 3), given = zero_balls(memory, 1, 2);
    set_scaled(given, 0, 0, k, 0, -p->k_exponent);
    set_scaled(given, 0, 1, exactly(unit), 0, -p->k_exponent);
    normalise(given);
    /* Of (k + unit t)^power, which is a product of two factors at the most. */
    if (order == 0)
        AT(factors.hi, 0, 0) = 1;
    if (order < 2)
        copy_entry(factors, 0, 1, 1, given, 0, order);
    if (degree == 2) {
        int a = order > 0, b = order > 1, ways = order == 1 ? 2 : 1;
        number square = times(times(entry(given, 0, a), entry(given, 0, b)), exactly(ways));
        double spread = upper_bound(given, 0, a) * AT(given.radius, 0, b) +
                        upper_bound(given, 0, b) * AT(given.radius, 0, a);
        set_entry(factors, 0, 2, square, ways * spread + FINE_ROUNDOFF * fabs(square.hi));
        normalise(factors);
    }
    factors.hi.columns = degree + 1;
    balls values = ball_product(memory, factors, p->terms);
    EACH_ENTRY(p->source, i, at)
        copy_entry(out, i, p->source->columns[at], 1, values, 0, at);
    return out;
}

static balls coefficient(arena *memory, const polynomial *p, number k, double unit, int order) {
    int size = p->source->size;
    return write_coefficient(memory, p, k, unit, order, zero_balls(memory, size, size));
}

/* What the midpoints of `value` lack of P(k), with P's own midpoints taken as exact. */
static balls rounding_of(arena *memory, const polynomial *p, number k, balls value) {
    const sf_polynomial *source = p->source;
    balls lacking = zero_balls(memory, source->size, source->size);
    SCRATCH;
    balls row = zero_balls(memory, 1, entry_count(source));
    EACH_ENTRY(source, i, at)
        copy_entry(row, 0, at, 1, value, i, source->columns[at]);
    double_double one = splat_number(exactly(1)), minus_one = splat_number(exactly(-1));
    double_double x = splat_number(
        (number){times_power(k.hi, -p->k_exponent), times_power(k.lo, -p->k_exponent)});
    double_double squares[] = {two_prod(x.hi, x.hi), two_prod(2 * x.hi, x.lo),
                               two_prod(x.lo, x.lo)};
    ALONG(at, row.hi) {
        triple sum = {0};
        add_product(&sum, minus_one, midpoints(row, 0, at));
        FOR(power, source->degree + 1)
            FOR(part, power == 2 ? 3 : 1)
                add_product(&sum,
                            power == 2 ? squares[part]
                            : power    ? x
                                       : one,
                            midpoints(p->terms, power, at));
        store_triple(row, 0, at, sum);
    }
    EACH_ENTRY(source, i, at)
        copy_entry(lacking, i, source->columns[at], 1, row, 0, at);
    return normalise(lacking);
}

/* Its values in the disc of this radius about k. */
static balls value_in_disc(arena *memory, const polynomial *p, number k, double radius) {
    balls value = coefficient(memory, p, k, 0, 0);
    for (int order = 1; radius && order <= p->source->degree; order++) {
        SCRATCH;
        add_multiple(value.radius, 1,
                     upper_bounds(memory, coefficient(memory, p, k, radius, order)));
    }
    return value;
}

#endif
