/* The kernels of two beads. Every kernel fills in the points whose error it can bound, lists the
 * others in `list` (which must have room for n), and returns how many it left unsettled. */
#ifndef SLOWFOLD_KERNELS_H
#define SLOWFOLD_KERNELS_H

#include "base/constant.h"
#include "base/variants.h"

#include <stdbool.h>
#include <stdint.h>

/* Two beads in rescaled time. Polynomials in k have their lowest power first. */
struct model {
    double rate; /* the rescaled unit of rate, in the user's units: a power of two */
    double temperature;
    struct constant omega_sq[2], gamma[2];
    struct constant omega_sq_gap, gamma_gap;   /* bead 2's less bead 1's */
    struct constant chi[4][2];                 /* χ's coefficients of λ³, λ², λ and 1 */
    struct constant mean, skew, p[2], c[3], r; /* see struct resolvent */
    struct constant at_mean[2];                /* χ at the mean of its roots */
    struct constant delta[6];                  /* the paper's Δ; its P is 16 p, and its D -256 c */
};

/* The factor that rescales a coupling. */
static inline double k_rescaling(const struct model *model) {
    return 1 / (model->rate * model->rate);
}

/* What a rule does with its couplings. */
enum action {
    COMPUTE,        /* eigenvalues, or a valid reduction */
    CONTINUE,       /* a reduction past its end, in complex arithmetic */
    FILL_WITH_NAN,  /* a reduction that does not exist */
    LEAVE_UNSETTLED /* a multiple root, or a limit: for the exact layer */
};

enum { MAX_RULES = 13 };

/* Rule i covers the k above last[i - 1], up to and including last[i], in the user's units. */
struct plan {
    int rules;
    double last[MAX_RULES];
    uint64_t code[MAX_RULES];
};

/* A rule's code. Its first two bytes name the wanted roots, two bits each, for factors that lie
 * side by side and for nested ones. */
enum {
    ROOT_IS_MINUS = 1,
    ROOT_IS_INNER = 2,
    NESTED_SHIFT = 8,
    OUTER_IS_REAL = 1 << 16,
    INNER_IS_REAL = 1 << 17,
    ACTION_SHIFT = 18
};

/* On a stretch, the k between two collisions: the slot of each branch. Four real roots descend
 * through the slots. Otherwise slots 0 and 1 hold the outer factor's roots, and 2 and 3 the
 * inner's, which are complex. */
struct labels {
    int real_roots, slots[4];
};

/* The sign of χ's skew says which of two factors that lie side by side is the outer one. */
static inline uint64_t rule_code(const struct labels *wanted, bool skew_is_negative,
                                 enum action action) {
    static const int nested_root[4] = {0, ROOT_IS_INNER, ROOT_IS_INNER | ROOT_IS_MINUS,
                                       ROOT_IS_MINUS};
    bool all_real = wanted->real_roots == 4;
    uint64_t code = (uint64_t)action << ACTION_SHIFT;
    code |= (wanted->real_roots ? OUTER_IS_REAL : 0) | (all_real ? INNER_IS_REAL : 0);
    for (int place = 0; place < 4; place++) {
        int slot = wanted->slots[place];
        int side_by_side = all_real && skew_is_negative ? slot ^ ROOT_IS_INNER : slot;
        int nested = all_real ? nested_root[slot] : slot;
        code |= (uint64_t)(side_by_side | nested << NESTED_SHIFT) << 2 * place;
    }
    return code;
}

/* Arrays of ω1, ω2, γ1 and γ2, each as hi + lo rounded to nearest. `lo` is 0 only for a double, and
 * NULL if all are. Rates that are equal in both parts, or with γ/2 so equal to ω, must be exactly
 * equal. A model with a NaN is left unsettled. */
struct rates {
    const double *hi[4], *lo[4];
};

enum { MAX_COLLISIONS = 3 }; /* at k > 0, of a model that can be charted */

/* Collision i ends stretch i. It is above below[i], and no larger double than not_above[i] is at
 * or below it. The two are nearly always the same. */
struct chart {
    int collisions;
    double below[MAX_COLLISIONS], not_above[MAX_COLLISIONS];
    struct labels stretch[MAX_COLLISIONS + 1];
};

enum keep { KEEP_BEAD, KEEP_POSITIONS, KEEP_POSITION };

/* Row-major arrays with a row for each k; of (re, im) pairs if `is_complex`. */
struct reduction {
    enum keep keep;
    int bead;
    double ratio; /* x2/x1 if it is the same constant in every kept mode, ±1; otherwise 0 */
    bool is_complex;
    bool projected; /* write only the projected noise, and its covariance in place of the closure */
    double *closure, *drift, *diffusion;
    uint8_t *valid, *realizable;
};

/* Which coupling a phase diagram shows. Either bead's position and velocity end together. */
enum ending { FIRST_COLLISION, END_OF_BEAD, END_OF_POSITIONS, END_OF_X1, END_OF_X2 };

typedef struct {
    /* out: n rows of four complex numbers. */
    int (*eigenvalues)(const struct model *, const struct plan *, const double *k, int n,
                       double *out, int *list);
    int (*reduce)(const struct model *, const struct plan *, const double *k, int n,
                  const struct reduction *out, int *list);
    int (*discriminant)(const struct model *, const double *k, int n, double *delta, double *p,
                        double *d, int *list);
    /* Of the first model. False if a bound fails. */
    bool (*chart)(const struct rates *, struct chart *);
    /* The last two have a model for each point. */
    int (*map_eigenvalues)(const struct rates *, const double *k, int n, double *out, int *list);
    int (*critical_coupling)(const struct rates *, enum ending, int n, double *out, int *list);
} sf_kernels;

SF_DECLARE_VARIANTS(sf_kernels);

#endif
