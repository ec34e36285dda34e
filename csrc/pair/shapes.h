/* The shape of the kept modes: the ratio x of the other bead's position to one's own. It is
 *
 *     (p_own + k)/k = k/(p_other + k),    and solves    f(x) = x (k x + G) - k = 0,
 *
 * where G = p_other - p_own. At small k the first form cancels in a bead's own modes and the second
 * in the other's. For beads that are nearly alike both do, but G does not. Then x is sharpened from
 * any x0 by the identity  x = x0 - f(x0)/(k x0 + G + k x),  which squares a ball's radius.
 *
 * Like closures.h, this is included once for each type of `number`.
 */

#ifndef SHARPENINGS
#define SHARPENINGS 2
#endif

/* For one mode, of eigenvalue α. */
static number NAMED(shape_of_one)(const struct beads *beads, const number *alpha, enum form form) {
    if (beads->ratio)
        return lift(whole(beads->ratio));
    number own = add(mul(add(*alpha, lift(beads->gamma[0])), *alpha), lift(beads->stiffness[0]));
    number x = over(own, lift(beads->k));
    if (form == DIRECT)
        return x;
    number other = add(mul(add(*alpha, lift(beads->gamma[1])), *alpha), lift(beads->stiffness[1]));
    x = tighter(x, over(lift(beads->k), other));
    for (int step = 0; form == ITERATED && step < SHARPENINGS; step++) {
        number g = add(mul(lift(beads->gamma_gap), *alpha), lift(beads->omega_sq_gap));
        number x0 = middle(x), rest = add(mul(lift(beads->k), x0), g);
        number f = sub(mul(x0, rest), lift(beads->k));
        x = tighter(x, sub(x0, over(f, add(rest, mul(lift(beads->k), x)))));
    }
    return x;
}

/* For two modes, numbers are a + b λ modulo the kept factor of χ, F = λ² - trace λ + Ω². */
typedef struct {
    number a, b;
} NAMED(linear);

typedef struct {
    number trace, omega_sq;
} NAMED(modulus);

static NAMED(linear)
    NAMED(product)(const NAMED(linear) *x, const NAMED(linear) *y, const NAMED(modulus) *f) {
    number top = mul(x->b, y->b);
    return (NAMED(linear)){sub(mul(x->a, y->a), mul(top, f->omega_sq)),
                           add(add(mul(x->a, y->b), mul(x->b, y->a)), mul(top, f->trace))};
}

/* scale/x. */
static NAMED(linear)
    NAMED(inverse)(const ball *scale, const NAMED(linear) *x, const NAMED(modulus) *f) {
    number mirrored = add(x->a, mul(f->trace, x->b));
    number norm = add(mul(x->a, mirrored), mul(f->omega_sq, mul(x->b, x->b)));
    number factor = over(lift(*scale), norm);
    return (NAMED(linear)){mul(factor, mirrored), times(mul(factor, x->b), -1)};
}

/* p + k of a bead. */
static NAMED(linear) NAMED(diagonal)(const struct beads *beads, int bead, const NAMED(modulus) *f) {
    return (NAMED(linear)){sub(lift(beads->stiffness[bead]), f->omega_sq),
                           add(lift(beads->gamma[bead]), f->trace)};
}

static void NAMED(sharpen_shape)(const struct beads *beads, int own, const NAMED(modulus) *f,
                                 NAMED(linear) *x) {
    number k = lift(beads->k);
    ball one = whole(1);
    NAMED(linear) x0 = {middle(x->a), middle(x->b)};
    NAMED(linear) rest = {add(mul(k, x0.a), lift(times(beads->omega_sq_gap, own ? -1 : 1))),
                          add(mul(k, x0.b), lift(times(beads->gamma_gap, own ? -1 : 1)))};
    NAMED(linear) value = NAMED(product)(&x0, &rest, f);
    NAMED(linear) slope = {add(rest.a, mul(k, x->a)), add(rest.b, mul(k, x->b))};
    value.a = sub(value.a, k);
    slope = NAMED(inverse)(&one, &slope, f);
    NAMED(linear) step = NAMED(product)(&value, &slope, f);
    x->a = tighter(x->a, sub(x0.a, step.a));
    x->b = tighter(x->b, sub(x0.b, step.b));
}

static NAMED(linear) NAMED(shape_of_two)(const struct beads *beads, int own,
                                         const NAMED(modulus) *f, enum form form) {
    if (beads->ratio)
        return (NAMED(linear)){lift(whole(beads->ratio)), lift(whole(0))};
    NAMED(linear) top = NAMED(diagonal)(beads, own, f);
    NAMED(linear) x = {over(top.a, lift(beads->k)), over(top.b, lift(beads->k))};
    if (form == DIRECT)
        return x;
    NAMED(linear) other = NAMED(diagonal)(beads, !own, f);
    other = NAMED(inverse)(&beads->k, &other, f);
    x.a = tighter(x.a, other.a), x.b = tighter(x.b, other.b);
    for (int step = 0; form == ITERATED && step < SHARPENINGS; step++)
        NAMED(sharpen_shape)(beads, own, f, &x);
    return x;
}
