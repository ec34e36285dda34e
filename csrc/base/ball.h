/* Double-double numbers that carry a bound on their own error, a batch at a time.
 *
 * The invariant is  |exact - (hi + lo)| + SLACK |hi| <= radius.  With u = 2^-53, no operation here
 * rounds by more than 64 u² = SLACK of its operands (a sum) or of its result (the others). So the
 * operands' slack pays for the rounding, and each operation only has to renew it. FLOOR covers
 * underflow. Overflow and operations without meaning give a NaN radius. The radii's own rounding
 * is a factor below 1 + 2^-40 in all, for which the tolerances leave room.
 */
#ifndef SLOWFOLD_BALL_H
#define SLOWFOLD_BALL_H

#include "base/constant.h"
#include "base/rows.h"

#include "base/error_free.h"

#define SLACK 0x1p-100
#define FLOOR 0x1p-800
#define EPS 0x1p-52

typedef struct {
    vec hi, lo, radius;
} piece;

typedef struct {
    piece part[PARTS];
} ball;

/* Operations stay calls: inlined, a kernel outgrows the instruction cache. */
#define OPERATION static __attribute__((noinline, unused))

static inline piece exact_piece(vec hi, vec lo) {
    return (piece){hi, lo, fused(magnitude(hi), splat(1.125 * SLACK), splat(FLOOR))};
}

static inline piece piece_sum(piece a, piece b) {
    double_double sum = two_sum(a.hi, b.hi);
    sum = fast_two_sum(sum.hi, sum.lo + (a.lo + b.lo));
    return (piece){sum.hi, sum.lo, fused(magnitude(sum.hi), splat(SLACK), a.radius + b.radius)};
}

static inline piece piece_difference(piece a, piece b) {
    double_double sum = two_diff(a.hi, b.hi);
    sum = fast_two_sum(sum.hi, sum.lo + (a.lo - b.lo));
    return (piece){sum.hi, sum.lo, fused(magnitude(sum.hi), splat(SLACK), a.radius + b.radius)};
}

static inline piece piece_negated(piece a) { return (piece){-a.hi, -a.lo, a.radius}; }

static inline piece piece_negated_where(mask where, piece a) {
    return (piece){negated_where(where, a.hi), negated_where(where, a.lo), a.radius};
}

static inline piece piece_pick(mask where, piece yes, piece no) {
    return (piece){pick(where, yes.hi, no.hi), pick(where, yes.lo, no.lo),
                   pick(where, yes.radius, no.radius)};
}

static inline piece piece_or_zero(mask where, piece a) {
    return (piece){or_zero(where, a.hi), or_zero(where, a.lo), or_zero(where, a.radius)};
}

static inline mask is_positive(piece a) { return a.hi > 2 * a.radius; }
static inline mask is_nonzero(piece a) { return magnitude(a.hi) > 2 * a.radius; }

static inline ball exact(const doubles *x) {
    ball out;
    EACH(i)
        out.part[i] = exact_piece(x->part[i], splat(0));
    return out;
}

static inline piece constant_piece(struct constant c) {
    return exact_piece(splat(c.hi), splat(c.lo));
}

static inline ball constant(struct constant c) {
    ball out;
    EACH(i)
        out.part[i] = constant_piece(c);
    return out;
}

OPERATION ball ball_add(const piece *a, const piece *b) {
    ball out;
    EACH(i)
        out.part[i] = piece_sum(a[i], b[i]);
    return out;
}

OPERATION ball ball_sub(const piece *a, const piece *b) {
    ball out;
    EACH(i)
        out.part[i] = piece_difference(a[i], b[i]);
    return out;
}

OPERATION ball ball_mul(const piece *a, const piece *b) {
    ball out;
    EACH(i) {
        double_double product = two_prod(a[i].hi, b[i].hi);
        vec lo = fused(a[i].lo, b[i].hi, fused(a[i].hi, b[i].lo, product.lo));
        product = fast_two_sum(product.hi, lo);
        vec radius = fused(magnitude(a[i].hi) + a[i].radius, b[i].radius,
                           fused(magnitude(b[i].hi), a[i].radius, splat(FLOOR)));
        out.part[i] = (piece){product.hi, product.lo, radius};
    }
    return out;
}

/* Of two doubles, at a third of the cost of `mul`. */
OPERATION ball exact_product(const doubles *x, const doubles *y) {
    ball out;
    EACH(i) {
        double_double product = two_prod(x->part[i], y->part[i]);
        out.part[i] = exact_piece(product.hi, product.lo);
    }
    return out;
}

/* a - x y, where x y is within a few ulps of a. */
static inline vec remainder_of(vec a, vec x, vec y) {
#ifdef HAS_FMA
    return fused_minus(x, y, a);
#else
    double_double product = two_prod(x, y);
    return (a - product.hi) - product.lo;
#endif
}

OPERATION ball ball_div(const piece *a, const piece *b) {
    ball out;
    EACH(i) {
        vec inverse = reciprocal(b[i].hi), first = a[i].hi * inverse;
        vec rest = fused(-first, b[i].lo, remainder_of(a[i].hi, first, b[i].hi) + a[i].lo);
        double_double quotient = fast_two_sum(first, rest * inverse);
        /* 1/(|b| - radius) < (1 + 2^-9)/|b| for a divisor that is right to ten bits. */
        vec spread = fused(magnitude(first), b[i].radius, a[i].radius);
        vec radius = fused(spread, magnitude(inverse) * (1 + 0x1p-9), splat(FLOOR));
        mask usable = b[i].radius * magnitude(inverse) < 0x1p-10;
        out.part[i] = (piece){quotient.hi, quotient.lo, or_nan(usable, radius)};
    }
    return out;
}

/* The root of a number known not to be negative. A ball that reaches 0 is first moved up to touch
 * it; either way, |sqrt(exact) - root| <= radius/root. */
static inline piece piece_root(piece a) {
    vec square = larger(a.radius, a.hi);
    struct root rough = root_and_inverse(square);
    vec first = rough.value, inverse = rough.inverse;
    vec rest = remainder_of(square, first, first) + a.lo;
    double_double root = fast_two_sum(first, rest * (0.5 * inverse));
    vec radius = fused(a.radius, inverse, first * SLACK);
    return (piece){root.hi, root.lo, or_nan(a.hi >= -a.radius, radius)};
}

OPERATION ball ball_root(const piece *a) {
    ball out;
    EACH(i)
        out.part[i] = piece_root(a[i]);
    return out;
}

static inline ball whole(double n) { return constant((struct constant){n, 0}); }

/* a x + b for an exact x. a's slack pays for both roundings, which are below 16 u² together. */
static inline piece piece_horner(piece a, vec x, piece b) {
    double_double product = two_prod(a.hi, x), sum = two_sum(product.hi, b.hi);
    sum = fast_two_sum(sum.hi, sum.lo + (fused(a.lo, x, product.lo) + b.lo));
    vec radius = fused(magnitude(x), a.radius, b.radius + FLOOR);
    return (piece){sum.hi, sum.lo, fused(magnitude(sum.hi), splat(SLACK), radius)};
}

OPERATION ball horner(const ball *a, const doubles *x, const ball *b) {
    ball out;
    EACH(i)
        out.part[i] = piece_horner(a->part[i], x->part[i], b->part[i]);
    return out;
}

/* Coefficients have their lowest power first, and the degree is at least one. */
OPERATION ball polynomial(const struct constant *coefficients, int degree, const doubles *x) {
    ball out;
    piece leading = constant_piece(coefficients[degree]);
    piece next = constant_piece(coefficients[degree - 1]);
    EACH(i)
        out.part[i] = piece_horner(leading, x->part[i], next);
    for (int power = degree - 2; power >= 0; power--) {
        next = constant_piece(coefficients[power]);
        EACH(i)
            out.part[i] = piece_horner(out.part[i], x->part[i], next);
    }
    return out;
}

/* a + factor b. */
OPERATION ball ball_add_multiple(const piece *a, double factor, const piece *b) {
    ball out;
    EACH(i)
        out.part[i] = piece_horner(b[i], splat(factor), a[i]);
    return out;
}
#define add_multiple(a, factor, b) ball_add_multiple((a).part, factor, (b).part)

/* a times a power of two of moderate size, of either sign. */
static inline ball ball_times(const piece *a, double power) {
    ball out;
    EACH(i)
        out.part[i] = (piece){a[i].hi * power, a[i].lo * power, a[i].radius * fabs(power)};
    return out;
}

/* Of two enclosures of one number, the narrower in each lane. */
OPERATION ball ball_tighter(const piece *a, const piece *b) {
    ball out;
    EACH(i) {
        mask broken = a[i].radius != a[i].radius;
        out.part[i] = piece_pick(broken | (b[i].radius < a[i].radius), b[i], a[i]);
    }
    return out;
}

/* The centre of a ball, as an exact number. */
static inline ball ball_middle(const piece *a) {
    ball out;
    EACH(i)
        out.part[i] = exact_piece(a[i].hi, a[i].lo);
    return out;
}

/* Complex balls: a rectangle, as the balls of its real and imaginary parts. */
typedef struct {
    ball part[2];
} complex_ball;

/* Passing `.part` lets the operations nest without copying a batch. */
#define BY_TYPE(a, operation) _Generic((a), ball : ball_##operation, default : complex_##operation)
#define add(a, b) BY_TYPE(a, add)((a).part, (b).part)
#define sub(a, b) BY_TYPE(a, sub)((a).part, (b).part)
#define mul(a, b) BY_TYPE(a, mul)((a).part, (b).part)
#define over(a, b) BY_TYPE(a, div)((a).part, (b).part)
#define tighter(a, b) BY_TYPE(a, tighter)((a).part, (b).part)
#define times(a, power) BY_TYPE(a, times)((a).part, power)
#define middle(a) BY_TYPE(a, middle)((a).part)
#define root_of(a) ball_root((a).part)

OPERATION complex_ball complex_add(const ball *a, const ball *b) {
    return (complex_ball){{ball_add(a[0].part, b[0].part), ball_add(a[1].part, b[1].part)}};
}

OPERATION complex_ball complex_sub(const ball *a, const ball *b) {
    return (complex_ball){{ball_sub(a[0].part, b[0].part), ball_sub(a[1].part, b[1].part)}};
}

OPERATION complex_ball complex_times(const ball *a, double power) {
    return (complex_ball){{ball_times(a[0].part, power), ball_times(a[1].part, power)}};
}

OPERATION complex_ball complex_tighter(const ball *a, const ball *b) {
    return (complex_ball){{ball_tighter(a[0].part, b[0].part), ball_tighter(a[1].part, b[1].part)}};
}

OPERATION complex_ball complex_middle(const ball *a) {
    return (complex_ball){{ball_middle(a[0].part), ball_middle(a[1].part)}};
}

static complex_ball complex_mul(const ball *a, const ball *b);
static complex_ball complex_div(const ball *a, const ball *b);

OPERATION complex_ball complex_mul(const ball *a, const ball *b) {
    return (complex_ball){
        {sub(mul(a[0], b[0]), mul(a[1], b[1])), add(mul(a[0], b[1]), mul(a[1], b[0]))}};
}

OPERATION complex_ball complex_div(const ball *a, const ball *b) {
    ball norm = add(mul(b[0], b[0]), mul(b[1], b[1]));
    return complex_mul(a, (const ball[]){over(b[0], norm), over(times(b[1], -1), norm)});
}

#endif
