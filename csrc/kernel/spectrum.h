/* The labelled eigenvalues of a model at a batch of couplings, with as much effort as they need. */
#ifndef SLOWFOLD_SPECTRUM_H
#define SLOWFOLD_SPECTRUM_H

#include "quick.h"

/* Each lane keeps the result of the first effort that settles it, so its bits do not depend on
 * its neighbours. */
enum effort { QUICK, PLAIN, SHARPENED, UNSHIFTED, EFFORTS };

struct spectrum {
    doubles k; /* rescaled */
    bits code[PARTS];
    struct resolvent resolvent;
    struct factors factors;
};

static inline mask has_flag(bits code, uint64_t flag) { return (mask)((code & flag) != 0); }

static inline void start_scan(const struct model *model, struct spectrum *s) {
    s->resolvent.mean = constant(model->mean);
    s->resolvent.skew = constant(model->skew);
    s->resolvent.cubic.r = constant(model->r);
}

static inline void rescale(const struct model *model, doubles *k) {
    double factor = 1 / (model->rate * model->rate);
    EACH(i)
        k->part[i] *= factor;
}

INLINE void start_batch(const struct model *model, const struct plan *plan, const double *k,
                        int count, struct spectrum *s) {
    load_lanes(&s->k, k, count);
    bits code[PARTS];
    EACH(i)
        code[i] = plan->code[0] + (bits){0};
    for (int span = 1; span < plan->spans; span++)
        EACH(i) {
            bits beyond = (bits)(s->k.part[i] > plan->last[span - 1]);
            code[i] = (beyond & plan->code[span]) | (~beyond & code[i]);
        }
    EACH(i) {
        s->code[i] = code[i];
        s->factors.factor[OUTER].is_real.part[i] = has_flag(s->code[i], OUTER_IS_REAL);
        s->factors.factor[INNER].is_real.part[i] = has_flag(s->code[i], INNER_IS_REAL);
    }
    rescale(model, &s->k);
}

static inline masks lanes_to(enum action action, const struct spectrum *s) {
    masks out;
    EACH(i)
        out.part[i] = (mask)(s->code[i] >> ACTION_SHIFT == (uint64_t)action);
    return out;
}

static void try_harder(const struct model *model, enum effort effort, struct spectrum *s) {
    struct quartic chi = {constant(model->chi[0][0]), polynomial(model->chi[1], 1, &s->k),
                          polynomial(model->chi[2], 1, &s->k), polynomial(model->chi[3], 1, &s->k)};
    ball product[2];
    if (effort == SHARPENED) {
        ball delta = polynomial(model->delta, 5, &s->k);
        sharpen_two_pairs(&s->resolvent, &s->factors);
        sharpen_one_pair(&delta, &s->factors);
        find_products(&s->factors, product);
    } else {
        split_unshifted(&chi, &s->resolvent, &s->factors, product);
    }
    take_graded_roots(&chi, product, &s->factors);
}

static void try_balls(const struct model *model, struct spectrum *s) {
    s->resolvent.cubic.p = polynomial(model->p, 1, &s->k);
    s->resolvent.cubic.c = polynomial(model->c, 2, &s->k);
    split(&s->resolvent, &s->factors);
    take_roots(&s->factors.factor[OUTER]);
    take_roots(&s->factors.factor[INNER]);
}

/* The efforts after QUICK, which must be made in order. */
static inline void find_spectrum(const struct model *model, enum effort effort,
                                 struct spectrum *s) {
    if (effort == PLAIN)
        try_balls(model, s);
    else
        try_harder(model, effort, s);
}

/* Which roots the plan wants in part i of the batch, two bits each. */
static inline bits wanted_roots(const struct spectrum *s, int i) {
    bits nested = (bits)s->factors.nested.part[i];
    return (nested & s->code[i] >> NESTED_SHIFT) | (~nested & s->code[i]);
}

/* In a sorted scan, nearly every batch wants the same roots in all its lanes. */
static inline bool is_uniform(const struct spectrum *s, uint64_t *roots) {
    bits differences = {0};
    *roots = wanted_roots(s, 0)[0];
    EACH(i)
        differences |= wanted_roots(s, i) ^ *roots;
    return !lane_bits((mask)(differences != 0));
}

/* The plan's `wanted`-th root, in part i of the batch. */
static inline void labelled_root(const struct spectrum *s, int i, int wanted, piece *re,
                                 piece *im) {
    const struct factor *outer = &s->factors.factor[OUTER], *inner = &s->factors.factor[INNER];
    bits roots = wanted_roots(s, i);
    mask is_minus = has_flag(roots, ROOT_IS_MINUS << 2 * wanted);
    mask is_inner = has_flag(roots, ROOT_IS_INNER << 2 * wanted);
    *re = piece_pick(is_inner, piece_pick(is_minus, inner->real[1].part[i], inner->real[0].part[i]),
                     piece_pick(is_minus, outer->real[1].part[i], outer->real[0].part[i]));
    *im = piece_negated_where(
        is_minus, piece_pick(is_inner, inner->imaginary.part[i], outer->imaginary.part[i]));
}

#endif
