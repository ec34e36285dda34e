/* The kernel behind Oscillators.eigenvalues. */
#ifndef SLOWFOLD_EIGENVALUES_H
#define SLOWFOLD_EIGENVALUES_H

#include "spectrum.h"

static inline void put_eigenvalues(const struct spectrum *s, double rate, doubles columns[8]) {
    EACH(i) for (int branch = 0; branch < 4; branch++) {
        piece re, im;
        labelled_root(s, i, branch, &re, &im);
        columns[2 * branch].part[i] = re.hi * rate;
        columns[2 * branch + 1].part[i] = fused(im.hi, splat(rate), splat(0)); /* never -0 */
    }
}

static int scan_eigenvalues(const struct model *model, const struct plan *plan, const double *k,
                            int n, double *out, int *unsettled) {
    struct spectrum s;
    int listed = 0;
    start_scan(model, &s);
    for (int first = 0; first < n; first += LANES) {
        int count = n - first < LANES ? n - first : LANES;
        doubles columns[8], retried[8];
        start_batch(model, plan, k + first, count, &s);
        masks open = lanes_to(COMPUTE, &s), left_open = lanes_to(LEAVE_OPEN, &s);
        for (enum effort effort = PLAIN; effort < EFFORTS; effort++) {
            find_spectrum(model, effort, &s);
            put_eigenvalues(&s, model->rate, effort == PLAIN ? columns : retried);
            if (effort != PLAIN)
                for (int j = 0; j < 8; j++)
                    EACH(i) columns[j].part[i] =
                        pick(open.part[i], retried[j].part[i], columns[j].part[i]);
            masks settled = roots_are_settled(&s.factors);
            EACH(i) open.part[i] &= ~settled.part[i];
            if (!batch_bits(&open))
                break;
        }
        store_rows(out + 8 * (size_t)first, columns, 8, count);
        EACH(i) open.part[i] |= left_open.part[i];
        listed += list_lanes(&open, first, count, unsettled + listed);
    }
    return listed;
}

#endif
