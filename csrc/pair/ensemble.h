/* The kernel behind slowfold.eigenvalues, with a model and a coupling in each lane.
 *
 * With h = (g1 - g2)/2, σ = (d1 + d2)/2 and δ = (d1 - d2)/2, about the mean of its roots
 *
 *     χ = μ⁴ + 2 (k - h² - σ) μ² + 4 h δ μ + (h² - d1) (h² - d2) + 2 k (h² - σ).
 */
#ifndef SLOWFOLD_ENSEMBLE_H
#define SLOWFOLD_ENSEMBLE_H

#include "base/powers.h"
#include "pair/chart.h"
#include "pair/eigenvalues.h"

/* Brings each lane's fastest rate near 1, and returns the unit of rate. */
static doubles rescale_lanes(struct bead_pair *m, doubles *k) {
    doubles unit;
    EACH(i) {
        vec fastest = larger(larger(m->omega[0].hi.part[i], m->omega[1].hi.part[i]),
                             larger(m->g[0].hi.part[i], m->g[1].hi.part[i]));
        vec exponent = exponent_of(fastest), factor = power_of_two(-exponent);
        for (int bead = 0; bead < 2; bead++) {
            m->omega[bead].hi.part[i] *= factor, m->omega[bead].lo.part[i] *= factor;
            m->g[bead].hi.part[i] *= factor, m->g[bead].lo.part[i] *= factor;
        }
        k->part[i] *= factor * factor; /* an underflow is below FLOOR, and an overflow fails */
        unit.part[i] = power_of_two(exponent);
    }
    return unit;
}

/* By arrangement, stretch, whether bead 2 is major, and whether the skew is negative. */
struct code_table {
    uint64_t code[ARRANGEMENTS][MAX_COLLISIONS + 1][2][2];
};

static void fill_code_table(struct code_table *table) {
    for (enum arrangement which = 0; which < ARRANGEMENTS; which++)
        for (int stretch = 0; stretch <= MAX_COLLISIONS; stretch++)
            for (int flags = 0; flags < 4; flags++) {
                struct labels labels = labels_of(which, stretch, flags / 2);
                table->code[which][stretch][flags / 2][flags % 2] =
                    rule_code(&labels, flags % 2, COMPUTE);
            }
}

/* Sets each lane's code. Returns the lanes whose stretch is proven. */
static masks label_lanes(const struct bead_pair *m, const struct code_table *table,
                         struct branches *s) {
    struct charts c;
    masks proven;
    find_charts(m, &s->k, &c);
    EACH(i) {
        mask passed = {0};
        proven.part[i] = ~c.unsure.part[i];
        for (int n = 0; n < MAX_COLLISIONS; n++) {
            mask above = is_above(s->k.part[i], c.collision[n].part[i]);
            proven.part[i] &= above | is_below(s->k.part[i], c.collision[n].part[i]);
            passed -= above;
        }
        mask negative = s->resolvent.skew.part[i].hi < 0;
        for (int j = 0; j < WIDTH; j++)
            s->code[i][j] = table->code[(int)c.arrangement.part[i][j]][passed[j]]
                                       [-c.second_is_major.part[i][j]][-negative[j]];
        s->factors.factor[OUTER].is_real.part[i] = has_flag(s->code[i], OUTER_IS_REAL);
        s->factors.factor[INNER].is_real.part[i] = has_flag(s->code[i], INNER_IS_REAL);
    }
    return proven;
}

static void find_resolvent(const struct bead_pair *m, const ball *k, struct resolvent *out) {
    ball sum = add(m->d[0], m->d[1]);
    out->mean = times(rate_sum(&m->g[0], 1, &m->g[1]), -0.5);
    out->skew = times(mul(m->g_gap, m->lead), -0.25);
    EACH(i) {
        mask is_zero = m->equal_frictions.part[i] | m->both_critical.part[i];
        out->skew.part[i] = piece_pick(is_zero, exact_piece(splat(0), splat(0)), out->skew.part[i]);
        /* Otherwise it is not zero, and must not seem so. */
        out->skew.part[i].radius =
            or_nan(is_zero | is_nonzero(out->skew.part[i]), out->skew.part[i].radius);
    }
    out->cubic.p = sub(*k, times(add(m->big_d, times(sum, 2)), 0.25));
    ball constant_term = add(times(mul(m->big_d, sum), 0.5), times(mul(m->lead, m->lead), 0.25));
    out->cubic.c = times(add(constant_term, mul(*k, sub(*k, m->big_d))), 0.25);
    out->cubic.r = times(mul(out->skew, out->skew), 0.25);
}

/* χ itself, in which nothing cancels. */
static struct quartic find_quartic(const struct bead_pair *m, const ball *k) {
    ball gamma[2] = {times(rate_ball(&m->g[0]), 2), times(rate_ball(&m->g[1]), 2)};
    ball own[2] = {add(m->omega_sq[0], *k), add(m->omega_sq[1], *k)};
    return (struct quartic){add(gamma[0], gamma[1]),
                            add(add(own[0], own[1]), mul(gamma[0], gamma[1])),
                            add(mul(gamma[0], own[1]), mul(gamma[1], own[0])),
                            add(mul(m->omega_sq[0], own[1]), mul(m->omega_sq[1], *k))};
}

/* Δ = 4096 (c² R + r (4 p³ - 18 p c - 27 r)), where R is χ at the mean. */
static ball find_delta(const struct bead_pair *m, const ball *k, const struct cubic *f) {
    ball h_sq = times(m->big_d, 0.25);
    ball at_mean = sub(mul(sub(h_sq, m->d[0]), sub(h_sq, m->d[1])), mul(*k, m->far_e));
    ball with_r = mul(f->p, add_multiple(times(mul(f->p, f->p), 4), -18, f->c));
    return times(add(mul(mul(f->c, f->c), at_mean), mul(f->r, add_multiple(with_r, -27, f->r))),
                 4096);
}

/* At k = 0 each bead is a factor, even where the two share their roots. */
static void take_uncoupled_roots(const struct bead_pair *m, const ball *k, struct factors *f) {
    struct quartic chi = find_quartic(m, k);
    ball product[2] = {m->omega_sq[0], m->omega_sq[1]};
    for (int bead = 0; bead < 2; bead++) {
        f->factor[bead].is_real = m->overdamped[bead];
        EACH(i)
            f->factor[bead].is_real.part[i] |= are_equal(&m->g[bead], &m->omega[bead], i);
        f->factor[bead].centre = times(rate_ball(&m->g[bead]), -1);
        f->factor[bead].discriminant = m->d[bead];
    }
    f->nested = (masks){0};
    take_graded_roots(&chi, product, f);
}

/* Returns the lanes left unsettled. */
static masks solve_lanes(const struct bead_pair *m, const masks *uncoupled,
                         const struct code_table *table, struct branches *s,
                         const struct destination *to) {
    ball k = exact(&s->k), delta;
    struct quartic chi;
    find_resolvent(m, &k, &s->resolvent);
    masks proven = label_lanes(m, table, s), unsettled;
    EACH(i)
        unsettled.part[i] = proven.part[i] & ~uncoupled->part[i];
    for (enum effort effort = PLAIN; effort < EFFORTS && any(&unsettled); effort++) {
        if (effort == SHARPENED)
            chi = find_quartic(m, &k), delta = find_delta(m, &k, &s->resolvent.cubic);
        if (effort == PLAIN)
            split_plainly(s);
        else
            split_harder(effort, &chi, &delta, s);
        keep_roots(s, to, &unsettled);
    }
    masks at_zero = *uncoupled;
    if (any(uncoupled)) {
        take_uncoupled_roots(m, &k, &s->factors);
        EACH(i)
            s->code[i] = table->code[NONE_REAL][0][0][0] + (bits){0}; /* by bead */
        keep_roots(s, to, &at_zero);
    }
    EACH(i) {
        mask where = uncoupled->part[i];
        unsettled.part[i] |=
            at_zero.part[i] | (where & ~m->sure.part[i]) | (~where & ~proven.part[i]);
    }
    return unsettled;
}

static int map_eigenvalues(const struct rates *rates, const double *k, int n, double *out,
                           int *list) {
    struct code_table table;
    int listed = 0;
    fill_code_table(&table);
    for (int first = 0; first < n; first += LANES) {
        int count = n - first < LANES ? n - first : LANES;
        struct bead_pair m;
        struct branches s;
        masks uncoupled;
        load_beads(&m, rates, first, count);
        load_lanes(&s.k, k + first, count);
        EACH(i)
            uncoupled.part[i] = s.k.part[i] == 0;
        struct destination to;
        to.unit = rescale_lanes(&m, &s.k);
        for (int lane = 0; lane < LANES; lane++) /* spare lanes repeat the last */
            to.row[lane] = out + ROW * (size_t)(first + (lane < count ? lane : count - 1));
        describe_beads(&m);
        masks unsettled = solve_lanes(&m, &uncoupled, &table, &s, &to);
        listed += list_lanes(&unsettled, first, count, list + listed);
    }
    return listed;
}

#endif
