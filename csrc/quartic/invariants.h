/* The invariants of a x⁴ + b x³ + c x² + d x + e, a quartic in each lane, and its exact kind. */
#ifndef SLOWFOLD_INVARIANTS_H
#define SLOWFOLD_INVARIANTS_H

#include "base/ball.h"
#include "base/powers.h"
#include "quartic/quartics.h"

enum { TERMS = 5 };

/* The given quartic at 2^scale x, over ±2^size, so that a is positive and below 2. */
struct scaled_quartic {
    doubles coefficient[TERMS], size, scale;
    masks usable; /* finite, of degree four, and scaled without underflow */
};

/* As in _quartic/integer.py. One whose hi is 0 and whose sign is known is exactly 0. */
struct invariant {
    ball value;
    masks sign_is_known;
};

struct invariants {
    struct scaled_quartic quartic;
    struct invariant i, p, d, skew, delta;
    ball j;
    doubles kind; /* an enum kind, or NaN if it is not proven */
};

/* One coefficient of successive rows. A loop over lanes would go through memory, and stall. */
static inline vec column_of(const double *x) {
#if WIDTH == 8
    return (vec){x[0], x[5], x[10], x[15], x[20], x[25], x[30], x[35]};
#elif WIDTH == 4
    return (vec){x[0], x[5], x[10], x[15]};
#else
    return (vec){x[0], x[5]};
#endif
}

/* The largest root goes to about 2^64. Δ, its twelfth power, is then near the top of the range of
 * doubles, which leaves the most room for small roots. */
static inline void load_quartics(const double *rows, int count, struct scaled_quartic *q) {
    double padded[LANES * TERMS];
    if (count < LANES) {
        for (int at = 0; at < LANES * TERMS; at++)
            padded[at] = rows[at < count * TERMS ? at : at % TERMS];
        rows = padded;
    }
    EACH(i) {
        for (int term = 0; term < TERMS; term++)
            q->coefficient[term].part[i] = column_of(rows + i * WIDTH * TERMS + term);
        vec a = q->coefficient[0].part[i], size = exponent_of(a), largest = splat(-2400);
        for (int term = 1; term < TERMS; term++) {
            vec x = q->coefficient[term].part[i];
            largest = pick(x == 0, largest, larger(largest, (exponent_of(x) - size) * (1. / term)));
        }
        vec scale = nearest_whole(largest) - 64;
        mask usable = a != 0;
        for (int term = 0; term < TERMS; term++) {
            vec x = q->coefficient[term].part[i];
            vec scaled = times_power(negated_where(a < 0, x), -size - (double)term * scale);
            usable &= (x == 0) | ((magnitude(x) < INFINITY) & (magnitude(scaled) > 0x1p-1000));
            q->coefficient[term].part[i] = scaled;
        }
        q->size.part[i] = size, q->scale.part[i] = scale, q->usable.part[i] = usable;
    }
}

/* An invariant written out. The last monomial is followed by one whose factor is 0. */
struct monomial {
    double factor;
    const char *letters;
};

static const struct monomial I_TERMS[] = {{1, "cc"}, {-3, "bd"}, {12, "ae"}, {0, ""}};
static const struct monomial P_TERMS[] = {{8, "ac"}, {-3, "bb"}, {0, ""}};
static const struct monomial D_TERMS[] = {{64, "aaae"},  {-16, "aacc"}, {16, "abbc"},
                                          {-16, "aabd"}, {-3, "bbbb"},  {0, ""}};
static const struct monomial SKEW_TERMS[] = {{8, "abc"}, {-2, "bbb"}, {-16, "aad"}, {0, ""}};
static const struct monomial DELTA_TERMS[] = {
    {256, "aaaeee"}, {-192, "aabdee"}, {-128, "aaccee"}, {144, "aacdde"}, {-27, "aadddd"},
    {144, "abbcee"}, {-6, "abbdde"},   {-80, "abccde"},  {18, "abcddd"},  {16, "acccce"},
    {-4, "acccdd"},  {-27, "bbbbee"},  {18, "bbbcde"},   {-4, "bbbddd"},  {-4, "bbccce"},
    {1, "bbccdd"},   {0, ""}};

/* Slow, but roots of very different sizes make nothing cancel in it. */
static ball sum_of_terms(const struct monomial *terms, const struct scaled_quartic *q) {
    ball sum = whole(0), letter[TERMS];
    for (int term = 0; term < TERMS; term++)
        letter[term] = exact(&q->coefficient[term]);
    for (; terms->factor; terms++) {
        ball product = letter[terms->letters[0] - 'a'];
        for (const char *next = terms->letters + 1; *next; next++)
            product = mul(product, letter[*next - 'a']);
        sum = add_multiple(sum, terms->factor, product);
    }
    return sum;
}

/* The largest power of two that divides x; infinite for 0. */
static inline vec grain_of(vec x) {
    bits all = (bits)magnitude(x);
    mask is_power = (mask)(all << 12 == 0);
    vec lowest_bit = (vec)all - or_zero(~is_power, (vec)(all & (all - 1)));
    return pick(x == 0, splat(INFINITY), lowest_bit);
}

static inline mask is_within(piece x, double share) { return x.radius < share * magnitude(x.hi); }

/* A sum of monomials is a whole multiple of the least of their grains, so if it is smaller than
 * that it is 0. This proves the zeros that come of zero or short coefficients. */
static void find_sign(const struct monomial *terms, const struct scaled_quartic *q,
                      struct invariant *x) {
    masks unknown;
    EACH(i) {
        x->sign_is_known.part[i] = is_nonzero(x->value.part[i]);
        unknown.part[i] = ~x->sign_is_known.part[i];
    }
    if (!batch_bits(&unknown))
        return;
    EACH(i) {
        vec grain[TERMS], least = splat(INFINITY);
        for (int term = 0; term < TERMS; term++)
            grain[term] = grain_of(q->coefficient[term].part[i]);
        for (const struct monomial *term = terms; term->factor; term++) {
            vec product = splat(1);
            for (const char *letter = term->letters; *letter; letter++)
                product *= grain[*letter - 'a'];
            least = smaller(product, least); /* skips 0 × inf, a monomial that vanishes */
        }
        piece *value = &x->value.part[i];
        mask is_zero = 2 * (magnitude(value->hi) + value->radius) < least;
        *value = piece_pick(is_zero, exact_piece(splat(0), splat(0)), *value);
        x->sign_is_known.part[i] |= is_zero;
    }
}

static inline mask vanishes(const struct invariant *x, int i) {
    return x->sign_is_known.part[i] & (x->value.part[i].hi == 0);
}

/* Δ from the resolvent cubic, whose small coefficients keep their digits for two tight pairs. */
static ball delta_of_resolvent(const struct invariants *v) {
    ball p = v->p.value, d = v->d.value, r = times(mul(v->skew.value, v->skew.value), 0.25);
    ball pp = mul(p, p), a = exact(&v->quartic.coefficient[0]), cube = mul(a, mul(a, a));
    ball with_r = add_multiple(mul(p, add_multiple(times(pp, 4), 18, d)), -27, r);
    ball sum = add(mul(mul(d, d), add(pp, times(d, 4))), mul(r, with_r));
    return over(sum, times(mul(cube, cube), 4096));
}

/* Other forms of Δ, in the lanes where its relative error may exceed the tolerance. */
static void sharpen_delta(struct invariants *v, double tolerance) {
    masks rough;
    EACH(i)
        rough.part[i] = ~is_within(v->delta.value.part[i], tolerance) & ~vanishes(&v->delta, i);
    if (!batch_bits(&rough))
        return;
    ball best = tighter(delta_of_resolvent(v), sum_of_terms(DELTA_TERMS, &v->quartic));
    best = tighter(v->delta.value, best);
    EACH(i) {
        piece *value = &v->delta.value.part[i];
        *value = piece_pick(rough.part[i], best.part[i], *value);
        v->delta.sign_is_known.part[i] |= is_nonzero(*value);
    }
}

static inline vec kind_where(mask where, enum kind yes, vec no) {
    return pick(where, splat(yes), no);
}

/* Quartic.kind, with NaN wherever it would read a sign that is not known. */
static inline vec kind_of(const struct invariants *v, int i) {
    vec delta = v->delta.value.part[i].hi, p = v->p.value.part[i].hi, d = v->d.value.part[i].hi;
    mask p_known = v->p.sign_is_known.part[i], d_known = v->d.sign_is_known.part[i];
    mask all_real = (p < 0) & (d < 0);
    mask reality_known = (p_known & d_known) | (p_known & (p >= 0)) | (d_known & (d >= 0));
    vec simple = or_nan(reality_known, kind_where(all_real, FOUR_REAL, splat(TWO_PAIRS)));
    simple = kind_where(delta < 0, TWO_REAL_ONE_PAIR, simple);

    vec multiple = kind_where(all_real, DOUBLE_TWO_REAL, splat(DOUBLE_ONE_PAIR));
    multiple = pick(vanishes(&v->d, i) & vanishes(&v->skew, i),
                    kind_where(p < 0, TWO_DOUBLES, splat(DOUBLE_PAIR)), multiple);
    multiple = pick(vanishes(&v->i, i), kind_where(p == 0, QUADRUPLE, splat(TRIPLE)), multiple);
    mask all_known = p_known & d_known & v->i.sign_is_known.part[i] & v->skew.sign_is_known.part[i];
    return or_nan(v->quartic.usable.part[i] & v->delta.sign_is_known.part[i],
                  pick(delta == 0, or_nan(all_known, multiple), simple));
}

static void classify(const double *rows, int count, struct invariants *v) {
    struct scaled_quartic *q = &v->quartic;
    load_quartics(rows, count, q);
    const doubles *a = q->coefficient, *b = a + 1, *c = a + 2, *d = a + 3, *e = a + 4;
    ball ac = exact_product(a, c), ad = exact_product(a, d), ae = exact_product(a, e);
    ball bb = exact_product(b, b), bd = exact_product(b, d), cc = exact_product(c, c);
    v->i.value = add_multiple(add_multiple(cc, -3, bd), 12, ae);
    v->j = mul(exact(c), add_multiple(add_multiple(times(cc, 2), -9, bd), -72, ae));
    v->j = add_multiple(v->j, 27, add(mul(bb, exact(e)), mul(ad, exact(d))));
    v->p.value = add_multiple(times(ac, 8), -3, bb);
    v->d.value = add_multiple(mul(bb, add_multiple(v->p.value, 8, ac)), -16,
                              mul(exact_product(a, a), add_multiple(add(cc, bd), -4, ae)));
    v->skew.value = add_multiple(mul(exact(b), add_multiple(bb, -4, ac)), 8, mul(exact(a), ad));
    v->skew.value = times(v->skew.value, -2);
    ball i_cubed = mul(v->i.value, mul(v->i.value, v->i.value));
    v->delta.value = over(add_multiple(mul(v->j, v->j), -4, i_cubed), whole(-27));

    find_sign(I_TERMS, q, &v->i);
    find_sign(P_TERMS, q, &v->p);
    find_sign(D_TERMS, q, &v->d);
    find_sign(SKEW_TERMS, q, &v->skew);
    find_sign(DELTA_TERMS, q, &v->delta);
    sharpen_delta(v, 0.5);
    EACH(i)
        v->kind.part[i] = kind_of(v, i);
}

/* Stores an invariant, unscaled by its degree in the coefficients and its weight in the roots. */
static inline void put_invariant(const struct invariant *x, const struct scaled_quartic *q,
                                 double degree, double weight, double *out, int count,
                                 masks *unsettled) {
    doubles column;
    EACH(i) {
        vec places = degree * q->size.part[i] + weight * q->scale.part[i];
        column.part[i] = shifted(x->value.part[i].hi, places);
        unsettled->part[i] |= ~(is_within(x->value.part[i], EPS) | vanishes(x, i));
    }
    store_rows(out, &column, 1, count);
}

static int classify_quartics(const double *rows, int n, double *delta, double *p, double *d,
                             uint8_t *kinds, int *list) {
    int listed = 0;
    for (int first = 0; first < n; first += LANES) {
        int count = n - first < LANES ? n - first : LANES;
        struct invariants v;
        masks unsettled;
        classify(rows + TERMS * (size_t)first, count, &v);
        sharpen_delta(&v, EPS);
        EACH(i) {
            unsettled.part[i] = v.kind.part[i] != v.kind.part[i];
            v.kind.part[i] = or_zero(~unsettled.part[i], v.kind.part[i]);
        }
        for (int lane = 0; lane < count; lane++)
            kinds[first + lane] = (uint8_t)v.kind.lane[lane];
        put_invariant(&v.delta, &v.quartic, 6, 12, delta + first, count, &unsettled);
        put_invariant(&v.p, &v.quartic, 2, 2, p + first, count, &unsettled);
        put_invariant(&v.d, &v.quartic, 4, 4, d + first, count, &unsettled);
        listed += list_lanes(&unsettled, first, count, list + listed);
    }
    return listed;
}

#endif
