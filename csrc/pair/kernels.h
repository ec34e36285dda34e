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
    struct constant chi[4][2];                 /* χ's coefficients of λ³, λ², λ and 1 */
    struct constant mean, skew, p[2], c[3], r; /* see struct resolvent */
    struct constant at_mean[2];                /* χ at the mean of its roots */
    struct constant delta[6], paper_p[2], paper_d[3]; /* the paper's Δ, P and D */
};

/* What to do with the couplings of a span. */
enum action {
    COMPUTE,        /* eigenvalues, or a valid reduction */
    CONTINUE,       /* a reduction past its end, in complex arithmetic */
    FILL_WITH_NAN,  /* a reduction that does not exist */
    LEAVE_UNSETTLED /* a multiple root, or a limit: for the exact layer */
};

enum { MAX_SPANS = 13 };

/* Span i holds the k above last[i - 1], up to and including last[i], in the user's units. */
struct plan {
    int spans;
    double last[MAX_SPANS];
    uint64_t code[MAX_SPANS];
};

/* A span's code. Its first two bytes name the wanted roots, two bits each, for factors that lie
 * side by side and for nested ones. */
enum {
    ROOT_IS_MINUS = 1,
    ROOT_IS_INNER = 2,
    NESTED_SHIFT = 8,
    OUTER_IS_REAL = 1 << 16,
    INNER_IS_REAL = 1 << 17,
    ACTION_SHIFT = 18
};

enum keep { KEEP_BEAD, KEEP_POSITIONS, KEEP_POSITION };

/* Row-major arrays with a row for each k; of (re, im) pairs if `is_complex`. */
struct reduction {
    enum keep keep;
    int bead;
    bool is_complex;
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
    /* rates: n each of ω1, ω2, γ1 and γ2. A model with a NaN is left unsettled. */
    int (*critical_coupling)(const double *const rates[4], enum ending, int n, double *out,
                             int *list);
} sf_kernels;

SF_DECLARE_VARIANTS(sf_kernels);

#endif
