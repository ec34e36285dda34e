/* The kernel behind Oscillators.eigenvalues. */
#ifndef SLOWFOLD_EIGENVALUES_H
#define SLOWFOLD_EIGENVALUES_H

#include "spectrum.h"

/* Adding 0 as each imaginary part is scaled turns -0 into 0. */
INLINE void put_eigenvalues(const struct spectrum *s, double rate, doubles columns[8]) {
    uint64_t roots;
    if (is_uniform(s, &roots)) {
        for (int branch = 0; branch < 4; branch++, roots >>= 2) {
            const struct factor *own = &s->factors.factor[roots & ROOT_IS_INNER ? INNER : OUTER];
            vec signed_rate = splat(roots & ROOT_IS_MINUS ? -rate : rate);
            EACH(i) {
                columns[2 * branch].part[i] = own->real[roots & ROOT_IS_MINUS].part[i].hi * rate;
                columns[2 * branch + 1].part[i] =
                    fused(own->imaginary.part[i].hi, signed_rate, splat(0));
            }
        }
        return;
    }
    EACH(i) for (int branch = 0; branch < 4; branch++) {
        piece re, im;
        labelled_root(s, i, branch, &re, &im);
        columns[2 * branch].part[i] = re.hi * rate;
        columns[2 * branch + 1].part[i] = fused(im.hi, splat(rate), splat(0));
    }
}

static inline void close_settled(const struct spectrum *s, masks *open) {
    masks settled = roots_are_settled(&s->factors);
    EACH(i) open->part[i] &= ~settled.part[i];
}

static void retry_eigenvalues(const struct model *model, struct spectrum *s, masks *open,
                              doubles columns[8]) {
    for (enum effort effort = PLAIN; effort < EFFORTS && any(open); effort++) {
        doubles retried[8];
        find_spectrum(model, effort, false, s);
        put_eigenvalues(s, model->rate, retried);
        for (int j = 0; j < 8; j++)
            EACH(i) columns[j].part[i] = pick(open->part[i], retried[j].part[i], columns[j].part[i]);
        close_settled(s, open);
    }
}

static int scan_eigenvalues(const struct model *model, const struct plan *plan, const double *k,
                            int n, double *out, int *unsettled) {
    struct spectrum s;
    int listed = 0;
    start_scan(model, &s);
    for (int first = 0; first < n; first += LANES) {
        int count = n - first < LANES ? n - first : LANES;
        doubles columns[8];
        start_batch(model, plan, k + first, count, &s);
        masks open = lanes_to(COMPUTE, &s), left_open;
        EACH(i) left_open.part[i] = ~open.part[i];
        find_spectrum(model, QUICK, false, &s);
        put_eigenvalues(&s, model->rate, columns);
        close_settled(&s, &open);
        if (any(&open))
            retry_eigenvalues(model, &s, &open, columns);
        store_rows(out + 8 * (size_t)first, columns, 8, count);
        EACH(i) open.part[i] |= left_open.part[i];
        listed += list_lanes(&open, first, count, unsettled + listed);
    }
    return listed;
}

#endif
