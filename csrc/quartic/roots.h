/* The kernel behind slowfold.quartic.roots. It works in the variable 4 a x, in which the quartic
 * is monic and its resolvent's coefficients are invariants, so it divides by a only at the end. */
#ifndef SLOWFOLD_ROOTS_H
#define SLOWFOLD_ROOTS_H

#include "quartic/factors.h"
#include "quartic/invariants.h"

/* Each lane keeps the result of the first effort that settles it, so its bits do not depend on its
 * neighbours. Efforts must be made in order. */
enum effort { DIRECT, FOR_TIGHT_PAIRS, FOR_ONE_LARGE_ROOT, FOR_THREE_CLOSE_ROOTS, EFFORTS };

struct solution {
    struct invariants invariants;
    struct resolvent resolvent;
    struct factors factors;
};

static inline mask is_kind(const struct solution *s, int i, enum kind kind) {
    return s->invariants.kind.part[i] == (double)kind;
}

/* Returns the lanes that meet the conditions of factors.h. */
static inline masks start_solution(struct solution *s) {
    const struct invariants *v = &s->invariants;
    s->resolvent.mean = times(exact(&v->quartic.coefficient[1]), -1);
    s->resolvent.skew = v->skew.value;
    s->resolvent.cubic.p = v->p.value;
    s->resolvent.cubic.c = times(v->d.value, -1);
    s->resolvent.cubic.r = times(mul(v->skew.value, v->skew.value), 0.25);
    masks ready;
    EACH(i) {
        mask no_real = is_kind(s, i, TWO_PAIRS) | is_kind(s, i, DOUBLE_PAIR);
        mask two_real = is_kind(s, i, TWO_REAL_ONE_PAIR) | is_kind(s, i, DOUBLE_ONE_PAIR);
        s->factors.factor[OUTER].is_real.part[i] = ~no_real;
        s->factors.factor[INNER].is_real.part[i] = ~(no_real | two_real);
        ready.part[i] = (v->kind.part[i] == v->kind.part[i]) & v->skew.sign_is_known.part[i];
    }
    return ready;
}

/* A real multiple root makes a factor's discriminant 0, and the kind says whose. */
static inline void take_all_roots(struct solution *s) {
    struct factor *factor = s->factors.factor;
    piece zero = exact_piece(splat(0), splat(0));
    masks multiple;
    EACH(i)
        multiple.part[i] = vanishes(&s->invariants.delta, i);
    if (batch_bits(&multiple))
        EACH(i) {
            mask both = is_kind(s, i, TWO_DOUBLES) | is_kind(s, i, QUADRUPLE);
            mask outer = both | is_kind(s, i, DOUBLE_ONE_PAIR);
            mask inner = both | is_kind(s, i, DOUBLE_TWO_REAL) | is_kind(s, i, TRIPLE);
            piece *of_outer = &factor[OUTER].discriminant.part[i];
            piece *of_inner = &factor[INNER].discriminant.part[i];
            *of_outer = piece_pick(outer, zero, *of_outer);
            *of_inner = piece_pick(inner, zero, *of_inner);
        }
    take_roots(&factor[OUTER]);
    take_roots(&factor[INNER]);
}

/* When three roots cluster so do the resolvent's, but not those of t³ - 3 I t - J, where
 * 3 m² = 4 a t - P. This also finds the roots that solve_cubic cannot enclose. */
static void split_centred(struct solution *s) {
    const struct invariants *v = &s->invariants;
    struct cubic cubic = {whole(0), mul(v->i.value, whole(-3)), v->j};
    masks needs_largest = lacks_real_roots(&s->factors), m_is_zero;
    ball t = solve_cubic(&cubic, &needs_largest, &s->factors.nested);

    /* At or near the inflection, as for x⁴ - 1: if I < 0, then |t| <= |J/3I|. */
    ball bound = over(v->j, cubic.c);
    EACH(i) {
        vec reach = magnitude(bound.part[i].hi) + bound.part[i].radius;
        bound.part[i] = (piece){splat(0), splat(0), or_nan(is_positive(cubic.c.part[i]), reach)};
    }
    t = tighter(t, bound);

    /* t = 0 at a triple root, and m = 0 serves a biquadratic whose D is not positive. */
    ball a = exact(&v->quartic.coefficient[0]), at_zero = over(v->p.value, times(a, 4));
    piece zero = exact_piece(splat(0), splat(0));
    EACH(i) {
        mask triple = is_kind(s, i, TRIPLE) | is_kind(s, i, QUADRUPLE);
        m_is_zero.part[i] = is_kind(s, i, DOUBLE_PAIR) |
                            (vanishes(&v->skew, i) & is_positive(s->resolvent.cubic.c.part[i]));
        t.part[i] = piece_pick(m_is_zero.part[i], at_zero.part[i], t.part[i]);
        t.part[i] = piece_pick(triple, zero, t.part[i]);
    }
    ball m_squared = over(add_multiple(v->p.value, -4, mul(a, t)), whole(-3));
    EACH(i)
        s->factors.m_squared.part[i] = piece_pick(m_is_zero.part[i], zero, m_squared.part[i]);
    split_at_root(&s->resolvent, &s->factors);

    /* The discriminants' product is the squared gap between the resolvent's other roots. */
    ball both = over(mul(mul(a, a), add_multiple(mul(t, t), -4, v->i.value)), whole(-3));
    for (int side = 0; side < 2; side++) {
        ball *own = &s->factors.factor[side].discriminant;
        *own = tighter(*own, over(times(both, 16), s->factors.factor[!side].discriminant));
    }
}

static void try_harder(enum effort effort, struct solution *s) {
    const doubles *given = s->invariants.quartic.coefficient;
    ball lead = times(exact(&given[0]), 4), square = mul(lead, lead), cube = mul(square, lead);
    struct quartic monic = {times(exact(&given[1]), 4), times(mul(lead, exact(&given[2])), 4),
                            times(mul(square, exact(&given[3])), 4),
                            times(mul(cube, exact(&given[4])), 4)};
    ball product[2];
    if (effort == FOR_TIGHT_PAIRS) {
        sharpen_delta(&s->invariants, EPS);
        ball delta = times(mul(mul(cube, cube), s->invariants.delta.value), 4096);
        sharpen_two_pairs(&s->resolvent, &s->factors);
        sharpen_one_pair(&delta, &s->factors);
        find_products(&s->factors, product);
    } else {
        split_unshifted(&monic, &s->resolvent, &s->factors, product);
    }
    take_graded_roots(&monic, product, &s->factors);
}

static inline void make_effort(enum effort effort, struct solution *s) {
    if (effort == DIRECT)
        split(&s->resolvent, &s->factors);
    else if (effort == FOR_THREE_CLOSE_ROOTS)
        split_centred(s);
    if (effort == DIRECT || effort == FOR_THREE_CLOSE_ROOTS)
        take_all_roots(s);
    else
        try_harder(effort, s);
}

/* A part of a root, in the user's variable: x/(4 a), rounded once. */
static inline vec unscaled(piece x, const struct scaled_quartic *q, int i) {
    vec lead = 4 * q->coefficient[0].part[i], inverse = reciprocal(lead), first = x.hi * inverse;
    vec quotient = fused(remainder_of(x.hi, first, lead) + x.lo, inverse, first);
    return shifted(quotient, q->scale.part[i]);
}

static inline void order(vec *low, vec *high) {
    vec least = smaller(*low, *high);
    *high = larger(*low, *high), *low = least;
}

/* Real roots ascend; then come the pairs, by real part and then by height. */
static inline void put_in_order(vec re[2][2], const vec im[2], const struct factors *f, int i,
                                doubles columns[8]) {
    mask all_real = f->factor[INNER].is_real.part[i], no_real = ~f->factor[OUTER].is_real.part[i];
    mask inner_first = no_real & ((re[INNER][0] < re[OUTER][0]) |
                                  ((re[INNER][0] == re[OUTER][0]) & (im[INNER] < im[OUTER])));
    vec x[4] = {re[OUTER][1], re[OUTER][0], re[INNER][1], re[INNER][0]};
    order(&x[0], &x[1]), order(&x[2], &x[3]);
    vec sorted[4] = {x[0], x[1], x[2], x[3]};
    order(&sorted[0], &sorted[2]), order(&sorted[1], &sorted[3]), order(&sorted[1], &sorted[2]);
    for (int root = 0; root < 4; root++) {
        vec height = pick(inner_first, im[!(root / 2)], im[root / 2]);
        columns[2 * root].part[i] =
            pick(all_real, sorted[root], pick(inner_first, x[root ^ 2], x[root]));
        columns[2 * root + 1].part[i] = root % 2 ? 0 - height : height;
    }
}

/* Returns the lanes where each root's error is below eps/2 of its modulus, before it is rounded.
 * A root that is 0 cannot pass that test, but the last coefficients say how many there are. */
static inline masks put_roots(const struct solution *s, doubles columns[8]) {
    const struct scaled_quartic *q = &s->invariants.quartic;
    masks settled;
    EACH(i) {
        mask trailing = ~(mask){0};
        vec found = splat(0), re[2][2], im[2];
        for (int term = TERMS - 1; term > 0; term--) {
            trailing &= q->coefficient[term].part[i] == 0;
            found += or_zero(trailing, splat(1));
        }
        for (int side = 0; side < 2; side++) {
            piece y = s->factors.factor[side].imaginary.part[i];
            im[side] = unscaled(y, q, i);
            for (int root = 0; root < 2; root++) {
                piece x = s->factors.factor[side].real[root].part[i];
                mask good = x.radius + y.radius < EPS / 2 * larger(magnitude(x.hi), y.hi);
                found += or_zero(good, splat(1));
                re[side][root] = or_zero(good & is_nonzero(x), unscaled(x, q, i));
            }
        }
        put_in_order(re, im, &s->factors, i, columns);
        settled.part[i] = found == 4;
    }
    return settled;
}

/* Fills `count` rows of `out` and returns the lanes left unsettled. It makes another effort only
 * while more than `few` lanes want it. */
static masks solve_batch(const double *rows, int count, int few, double *out) {
    struct solution s;
    doubles columns[8], retried[8];
    classify(rows, count, &s.invariants);
    masks ready = start_solution(&s), unsettled = ready;
    for (enum effort effort = DIRECT; effort < EFFORTS; effort++) {
        make_effort(effort, &s);
        masks settled = put_roots(&s, effort == DIRECT ? columns : retried);
        if (effort != DIRECT)
            for (int j = 0; j < 8; j++)
                EACH(i)
                    columns[j].part[i] =
                        pick(unsettled.part[i], retried[j].part[i], columns[j].part[i]);
        EACH(i)
            unsettled.part[i] &= ~settled.part[i];
        if (__builtin_popcountll(batch_bits(&unsettled)) <= few)
            break;
    }
    store_rows(out, columns, 8, count);
    EACH(i)
        unsettled.part[i] |= ~ready.part[i];
    return unsettled;
}

/* Solves the listed rows, keeps in the list those still unsettled, and returns their number. */
static int solve_listed(const double *rows, int *list, int n, double *out) {
    int kept = 0;
    for (int first = 0; first < n; first += LANES) {
        int count = n - first < LANES ? n - first : LANES;
        double gathered[LANES * TERMS], roots[LANES * 8];
        for (int lane = 0; lane < count; lane++)
            memcpy(gathered + TERMS * lane, rows + TERMS * (size_t)list[first + lane],
                   sizeof(double[TERMS]));
        masks unsettled = solve_batch(gathered, count, 0, roots);
        for (int lane = 0; lane < count; lane++) {
            memcpy(out + 8 * (size_t)list[first + lane], roots + 8 * lane, sizeof(double[8]));
            if (unsettled.part[lane / WIDTH][lane % WIDTH])
                list[kept++] = list[first + lane];
        }
    }
    return kept;
}

/* A rare hard row would make its whole batch slow, so such rows wait and share batches. */
static int solve_quartics(const double *rows, int n, double *out, int *list) {
    int listed = 0;
    for (int first = 0; first < n; first += LANES) {
        int count = n - first < LANES ? n - first : LANES;
        const double *batch = rows + TERMS * (size_t)first;
        double *roots = out + 8 * (size_t)first;
        fetch_next_batch(batch, TERMS);
        fetch_next_batch(roots, 8);
        masks unsettled = solve_batch(batch, count, LANES / 4, roots);
        listed += list_lanes(&unsettled, first, count, list + listed);
    }
    return solve_listed(rows, list, listed, out);
}

#endif
