/* The kernel behind Oscillators.eigenvalues. */
#ifndef SLOWFOLD_EIGENVALUES_H
#define SLOWFOLD_EIGENVALUES_H

#include "pair/branches.h"

/* As in struct factor, by side. */
struct rounded_roots {
    doubles real[2][2], imaginary[2];
};

/* Summing the high parts first is exact where they cancel, and loses half an ulp where they do
 * not. With the tolerance and the last rounding, a settled root is within 2 eps. */
INLINE void round_quick_roots(const struct quick_factor quick[2], const struct factors *f,
                              struct rounded_roots *out, masks *unsettled) {
    EACH(i) {
        mask settled = ~(mask){0};
        UNROLLED_FOR(int side = 0; side < 2; side++) {
            mask is_real = f->factor[side].is_real.part[i];
            double_double centre = quick[side].centre[i], gap = quick[side].gap[i];
            vec hi = or_zero(is_real, gap.hi), lo = or_zero(is_real, gap.lo);
            vec nearer = (centre.hi + hi) + (centre.lo + lo); /* to 0, as centres are negative */
            vec imaginary = or_zero(~is_real, gap.hi + gap.lo);
            out->real[side][0].part[i] = nearer;
            out->real[side][1].part[i] = (centre.hi - hi) + (centre.lo - lo);
            out->imaginary[side].part[i] = imaginary;
            settled &= quick[side].radius[i] < EPS * larger(-nearer, imaginary);
        }
        unsettled->part[i] &= ~settled;
    }
}

/* Takes the roots of the unsettled lanes from an effort in balls, and clears those it settles. */
static void keep_roots(const struct factors *f, masks *unsettled, masks *nested,
                       struct rounded_roots *out) {
    masks settled = roots_are_settled(f);
    EACH(i) {
        mask where = unsettled->part[i];
        for (int side = 0; side < 2; side++) {
            vec *imaginary = &out->imaginary[side].part[i];
            *imaginary = pick(where, f->factor[side].imaginary.part[i].hi, *imaginary);
            for (int root = 0; root < 2; root++) {
                vec *real = &out->real[side][root].part[i];
                *real = pick(where, f->factor[side].real[root].part[i].hi, *real);
            }
        }
        nested->part[i] = (where & f->nested.part[i]) | (~where & nested->part[i]);
        unsettled->part[i] &= ~settled.part[i];
    }
}

static void retry_eigenvalues(const struct model *model, struct branches *s, masks *unsettled,
                              struct rounded_roots *out) {
    masks nested = s->factors.nested;
    for (int turn = 1; turn < EFFORTS && any(unsettled); turn++) {
        find_branches(model, turn, s);
        keep_roots(&s->factors, unsettled, &nested, out);
    }
    s->factors.nested = nested;
}

static void label_each_lane(const struct branches *s, const struct rounded_roots *roots,
                            doubles out[8]) {
    const doubles *outer = roots->real[OUTER], *inner = roots->real[INNER];
    for (int i = 0; i < PARTS; i++) {
        bits wanted = wanted_roots(s, i);
        for (int branch = 0; branch < 4; branch++, wanted >>= 2) {
            mask minus = has_flag(wanted, ROOT_IS_MINUS), inside = has_flag(wanted, ROOT_IS_INNER);
            out[2 * branch].part[i] = pick(inside, pick(minus, inner[1].part[i], inner[0].part[i]),
                                           pick(minus, outer[1].part[i], outer[0].part[i]));
            out[2 * branch + 1].part[i] =
                negated_where(minus, pick(inside, roots->imaginary[INNER].part[i],
                                          roots->imaginary[OUTER].part[i]));
        }
    }
}

/* Where the output's columns come from. They seldom change from one batch to the next. */
struct sources {
    struct column columns[8];
    uint64_t wanted; /* the roots that `columns` name, if it names any */
    doubles labelled[8];
};

#define NO_ROOTS UINT64_MAX

/* `roots` and `rate` must be the same for all the batches that share `from`. */
INLINE void store_eigenvalues(const struct branches *s, const struct rounded_roots *roots,
                              double rate, struct sources *from, double *out, int count) {
    uint64_t wanted;
    if (!is_uniform(s, &wanted)) {
        from->wanted = NO_ROOTS;
        label_each_lane(s, roots, from->labelled);
        for (int j = 0; j < 8; j++)
            from->columns[j] = (struct column){&from->labelled[j], rate};
    } else if (wanted != from->wanted) {
        from->wanted = wanted;
        for (int j = 0; j < 8; j += 2, wanted >>= 2) {
            int side = wanted & ROOT_IS_INNER ? INNER : OUTER, minus = wanted & ROOT_IS_MINUS;
            from->columns[j] = (struct column){&roots->real[side][minus], rate};
            from->columns[j + 1] = (struct column){&roots->imaginary[side], minus ? -rate : rate};
        }
    }
    store_columns(out, from->columns, 8, count);
}

static int scan_eigenvalues(const struct model *model, const struct plan *plan, const double *k,
                            int n, double *out, int *list) {
    struct branches s;
    struct rounded_roots roots;
    struct sources sources = {.wanted = NO_ROOTS};
    int listed = 0;
    start_scan(model, &s);
    for (int first = 0; first < n; first += LANES) {
        int count = n - first < LANES ? n - first : LANES;
        double *rows = out + 8 * (size_t)first;
        struct quick_factor quick[2];
        start_batch(model, plan, k + first, count, &s);
        struct ahead ahead = {{(uintptr_t)rows, (uintptr_t)rows + 32 * LANES}, 2};
        split_quickly(model, &s.k, ahead, &s.factors, quick);
        masks unsettled = s.lanes_to[COMPUTE];
        round_quick_roots(quick, &s.factors, &roots, &unsettled);
        if (any(&unsettled))
            retry_eigenvalues(model, &s, &unsettled, &roots);
        store_eigenvalues(&s, &roots, model->rate, &sources, rows, count);
        EACH(i)
            unsettled.part[i] |= s.lanes_to[LEAVE_UNSETTLED].part[i];
        listed += list_lanes(&unsettled, first, count, list + listed);
    }
    return listed;
}

#endif
