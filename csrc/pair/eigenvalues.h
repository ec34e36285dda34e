/* The kernel behind Oscillators.eigenvalues. */
#ifndef SLOWFOLD_EIGENVALUES_H
#define SLOWFOLD_EIGENVALUES_H

#include "pair/branches.h"
#include "pair/quick_rows.h"

/* Where a batch's eigenvalues go: each lane's row, and its unit of rate. */
struct destination {
    double *row[LANES];
    doubles unit;
};

/* Writes the unsettled lanes that an effort in balls has settled, with no -0, and clears them. */
static void keep_roots(const struct branches *s, const struct destination *to, masks *unsettled) {
    masks settled = roots_are_settled(&s->factors);
    for (int i = 0; i < PARTS; i++) {
        uint64_t lanes = lane_bits(unsettled->part[i] & settled.part[i]);
        if (!lanes)
            continue;
        unsettled->part[i] &= ~settled.part[i];
        double roots[WIDTH * ROW];
        UNROLLED_FOR(int code = 0; code < 4; code++) {
            const struct factor *own = &s->factors.factor[code & ROOT_IS_INNER ? INNER : OUTER];
            vec re = own->real[code & ROOT_IS_MINUS].part[i].hi, im = own->imaginary.part[i].hi;
            store_complex_column(roots + 2 * code, ROW, re * to->unit.part[i] + 0,
                                 (code & ROOT_IS_MINUS ? -im : im) * to->unit.part[i] + 0);
        }
        bits wanted = wanted_roots(s->code[i], s->factors.nested.part[i]);
        for (; lanes; lanes &= lanes - 1) {
            int lane = __builtin_ctzll(lanes);
            label_row(to->row[i * WIDTH + lane], roots + lane * ROW, wanted[lane]);
        }
    }
}

/* The later efforts, for the n points in `list`. Leaves there those that stay unsettled. */
static int retry_eigenvalues(const struct model *model, const struct plan *plan, const double *k,
                             int n, double *out, int *list) {
    struct branches s;
    struct destination to;
    int listed = 0;
    start_scan(model, &s);
    EACH(i)
        to.unit.part[i] = splat(model->rate);
    for (int first = 0; first < n; first += LANES) {
        int count = n - first < LANES ? n - first : LANES;
        double couplings[LANES];
        for (int lane = 0; lane < LANES; lane++) {
            int index = list[first + (lane < count ? lane : count - 1)];
            couplings[lane] = k[index];
            to.row[lane] = out + ROW * (size_t)index;
        }
        start_batch(plan, couplings, LANES, &s);
        masks unsettled = s.lanes_to[COMPUTE];
        for (int turn = 1; turn < EFFORTS && any(&unsettled); turn++) {
            find_branches(model, turn, &s);
            keep_roots(&s, &to, &unsettled);
        }
        uint64_t left = batch_bits(&unsettled) | batch_bits(&s.lanes_to[LEAVE_UNSETTLED]);
        for (int lane = 0; lane < count; lane++)
            if (left >> lane & 1)
                list[listed++] = list[first + lane];
    }
    return listed;
}

static int scan_eigenvalues(const struct model *model, const struct plan *plan, const double *k,
                            int n, double *out, int *list) {
    struct run run;
    int listed = 0;
    prepare_runs(model, &run);
    for (int first = 0; first < n; first += RUN_LANES) {
        int count = n - first < RUN_LANES ? n - first : RUN_LANES;
        double *rows = out + ROW * (size_t)first;
        uint64_t settled = fill_rows_quickly(plan, k + first, count, &run, rows);
        listed += list_bits(~settled, first, count, list + listed);
    }
    return listed ? retry_eigenvalues(model, plan, k, listed, out, list) : 0;
}

#endif
