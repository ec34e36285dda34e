/* Splits a real quartic into two real quadratics, whose roots are
 *
 *     outer:  mean + m ± sqrt(s + w)      inner:  mean - m ± sqrt(s - w)      w >= 0, m w = skew.
 *
 * m² is a root of the resolvent cubic and s is the sum of its other two. Where two roots of the
 * quartic collide, so do two of the resolvent's. Its isolated root then puts the colliding pair in
 * one factor, whose coefficients are well conditioned; the square root comes last.
 */
#ifndef SLOWFOLD_FACTORS_H
#define SLOWFOLD_FACTORS_H

#include "quartic/cubic.h"

/* If the quartic is μ⁴ + P μ² + Q μ + R in μ = x - mean, then skew = -Q/4, and the cubic has
 * p = P/2, c = (P² - 4 R)/16 and r = skew²/4. */
struct resolvent {
    ball mean, skew;
    struct cubic cubic;
};

/* x⁴ + b x³ + c x² + d x + e. */
struct quartic {
    ball b, c, d, e;
};

/* The roots centre ± sqrt(discriminant). */
struct factor {
    masks is_real; /* set by the caller, who must be sure of it */
    ball centre, discriminant;
    ball real[2], imaginary; /* of the roots: real[0] + i imaginary and real[1] - i imaginary */
};

enum { OUTER, INNER };

struct factors {
    struct factor factor[2];
    masks nested; /* of four real roots, the inner two lie between the outer */
    ball m_squared, w, s;
};

static inline masks lacks_real_roots(const struct factors *f) {
    masks out;
    EACH(i)
        out.part[i] = ~f->factor[OUTER].is_real.part[i];
    return out;
}

static inline void set_discriminants(struct factors *f) {
    f->factor[OUTER].discriminant = add(f->s, f->w);
    f->factor[INNER].discriminant = sub(f->s, f->w);
}

/* The centres and discriminants, from m². A skew that may be zero must be exactly zero. */
static void split_at_root(const struct resolvent *quartic, struct factors *f) {
    ball m = root_of(f->m_squared);
    masks biquadratic;
    EACH(i) {
        biquadratic.part[i] = quartic->skew.part[i].hi == 0;
        m.part[i] = piece_negated_where(quartic->skew.part[i].hi < 0, m.part[i]);
    }
    f->w = over(quartic->skew, m);
    f->s = sub(times(quartic->cubic.p, -1), f->m_squared);
    if (batch_bits(&biquadratic)) { /* m may be 0 too, but w²/4 is the other roots' product */
        ball product = sub(quartic->cubic.c, mul(f->m_squared, f->s));
        ball w = tighter(f->w, times(root_of(product), 2));
        EACH(i)
            f->w.part[i] = piece_pick(biquadratic.part[i], w.part[i], f->w.part[i]);
    }
    f->factor[OUTER].centre = add(quartic->mean, m);
    f->factor[INNER].centre = sub(quartic->mean, m);
    set_discriminants(f);
}

/* Only the largest root of the resolvent gives real factors when the quartic has no real root. */
static void split(const struct resolvent *quartic, struct factors *f) {
    masks needs_largest = lacks_real_roots(f);
    f->m_squared = solve_cubic(&quartic->cubic, &needs_largest, &f->nested);
    split_at_root(quartic, f);
}

static void take_roots(struct factor *f) {
    ball gap;
    EACH(i) {
        piece square = piece_negated_where(~f->is_real.part[i], f->discriminant.part[i]);
        gap.part[i] = piece_root(square);
    }
    EACH(i) {
        piece spread = piece_or_zero(f->is_real.part[i], gap.part[i]);
        f->imaginary.part[i] = piece_or_zero(~f->is_real.part[i], gap.part[i]);
        f->real[0].part[i] = piece_sum(f->centre.part[i], spread);
        f->real[1].part[i] = piece_difference(f->centre.part[i], spread);
    }
}

/* The rest are other routes to the same numbers, for when the plain one cancels too much. Each
 * keeps the tighter of the old and the new enclosure, so none can do harm. */

/* For two tight pairs, the resolvent's other roots are both small; so is their sum, s. */
static void sharpen_two_pairs(const struct resolvent *quartic, struct factors *f) {
    ball product = times(mul(f->w, f->w), 0.25);
    f->s = tighter(f->s, over(sub(quartic->cubic.c, product), f->m_squared));
    set_discriminants(f);
}

/* For one tight pair, given the quartic's discriminant Δ = 4096 f'(m²)² (s + w) (s - w). */
static void sharpen_one_pair(const ball *delta, struct factors *f) {
    ball slope = add(mul(f->m_squared, sub(f->m_squared, f->s)), times(mul(f->w, f->w), 0.25));
    ball both = over(*delta, times(mul(slope, slope), 4096));
    for (int side = 0; side < 2; side++) {
        ball *own = &f->factor[side].discriminant;
        *own = tighter(*own, over(both, f->factor[!side].discriminant));
    }
}

/* The product of each factor's roots. */
static void find_products(const struct factors *f, ball product[2]) {
    for (int side = 0; side < 2; side++) {
        const struct factor *own = &f->factor[side];
        product[side] = sub(mul(own->centre, own->centre), own->discriminant);
    }
}

/* Roots far smaller than the mean come from dividing the large ones out of the last
 * coefficients: e = Π Π' and d = -2 (centre Π' + centre' Π), with Π the factors' products. */
static void take_graded_roots(const struct quartic *quartic, ball product[2], struct factors *f) {
    for (int side = 0; side < 2; side++)
        product[side] = tighter(product[side], over(quartic->e, product[!side]));
    for (int side = 0; side < 2; side++) {
        struct factor *own = &f->factor[side];
        ball rest = sub(times(quartic->d, -0.5), mul(f->factor[!side].centre, product[side]));
        own->centre = tighter(own->centre, over(rest, product[!side]));
        ball discriminant = sub(mul(own->centre, own->centre), product[side]);
        own->discriminant = tighter(own->discriminant, discriminant);
        take_roots(own);
        ball far;
        EACH(i) {
            mask positive = own->centre.part[i].hi > 0;
            far.part[i] = piece_pick(positive, own->real[0].part[i], own->real[1].part[i]);
        }
        ball near = over(product[side], far);
        EACH(i) {
            mask positive = own->centre.part[i].hi > 0;
            for (int root = 0; root < 2; root++) {
                piece *old = &own->real[root].part[i];
                mask better = own->is_real.part[i] & (root ? positive : ~positive) &
                              (near.part[i].radius < old->radius);
                *old = piece_pick(better, near.part[i], *old);
            }
        }
    }
}

/* When one root dwarfs the others, the resolvent's roots cluster. In θ = Π + Π' = 4 m² + c - b²/4
 * they do not, and θ gives the larger product without cancellation. */
static void split_unshifted(const struct quartic *q, const struct resolvent *centred,
                            struct factors *f, ball product[2]) {
    ball offset = sub(times(mul(q->b, q->b), 0.25), q->c), four_e = times(q->e, 4);
    struct cubic cubic = {times(q->c, -1), sub(mul(q->b, q->d), four_e),
                          add(mul(q->d, q->d), mul(four_e, offset))};
    masks needs_largest = lacks_real_roots(f);
    ball theta = solve_cubic(&cubic, &needs_largest, &f->nested);
    f->m_squared = times(add(theta, offset), 0.25);
    split_at_root(centred, f);

    /* Π - Π' is known roughly, and its size well. */
    find_products(f, product);
    ball rough = sub(product[OUTER], product[INNER]);
    ball difference = root_of(sub(mul(theta, theta), four_e));
    ball by_centres = over(add(q->d, times(mul(q->b, theta), -0.5)),
                           sub(f->factor[OUTER].centre, f->factor[INNER].centre));
    rough = tighter(rough, by_centres);
    EACH(i) {
        difference.part[i] = piece_negated_where(rough.part[i].hi < 0, difference.part[i]);
        difference.part[i].radius = or_nan(is_nonzero(rough.part[i]), difference.part[i].radius);
    }
    difference = tighter(rough, difference);
    product[OUTER] = tighter(product[OUTER], times(add(theta, difference), 0.5));
    product[INNER] = tighter(product[INNER], times(sub(theta, difference), 0.5));
}

/* The lanes where each root's error is below eps of its modulus, before it is rounded. */
static inline masks roots_are_settled(const struct factors *f) {
    masks out;
    EACH(i) {
        out.part[i] = ~(mask){0};
        for (int side = 0; side < 2; side++)
            for (int root = 0; root < 2; root++) {
                piece re = f->factor[side].real[root].part[i];
                piece im = f->factor[side].imaginary.part[i];
                out.part[i] &= re.radius + im.radius < EPS * larger(magnitude(re.hi), im.hi);
            }
    }
    return out;
}

#endif
