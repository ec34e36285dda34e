/* The R with A R + R Aᵀ + 2 D = 0, for a stable A.
 *
 * Approximations come from Smith's (1968) doubling of the Cayley transform, which needs no
 * eigenvectors. The solution grows with D, so a residual within ±diag(ρ) leaves an error within ±H,
 * where A H + H Aᵀ <= -diag(ρ). */
#ifndef SLOWFOLD_LYAPUNOV_H
#define SLOWFOLD_LYAPUNOV_H

#include "network/linalg/balls.h"

enum { MOST_DOUBLINGS = 56 };

/* A = whole - right left. Its factors stay apart, as their radii then meet only what `left` sees.
 */
typedef struct {
    balls whole, right, left;
} linear_map;

static linear_map plain_map(balls a) { return (linear_map){.whole = a}; }

static balls applied(arena *memory, linear_map a, balls x) {
    balls image = zero_balls(memory, x.hi.rows, x.hi.columns);
    accumulate(image, 1, a.whole, x, NULL, PRECISE);
    if (a.left.hi.rows)
        accumulate(image, -1, a.right, ball_product(memory, a.left, x), NULL, PRECISE);
    return normalise(image);
}

typedef struct {
    double shift;
    matrix resolvent, powers[MOST_DOUBLINGS];
    double sizes[MOST_DOUBLINGS]; /* of the powers, roughly in norm */
    int count;
} cayley;

static bool cayley_transform(arena *memory, linear_map a, double shift, cayley *c) {
    int size = a.whole.hi.rows;
    matrix power = zeros(memory, size, size);
    matrix shifted = a.left.hi.rows ? product(memory, a.right.hi, a.left.hi) : copy(memory, power);
    add_multiple(shifted, -1, a.whole.hi);
    FOR(i, size)
        AT(shifted, i, i) += shift, AT(power, i, i) = -1;
    c->shift = shift, c->resolvent = inverse(memory, shifted);
    add_multiple(power, 2 * shift, c->resolvent);
    for (c->count = 0; c->count < MOST_DOUBLINGS; power = flush(product(memory, power, power))) {
        if ((c->sizes[c->count] = size * largest(power)) < 0x1p-26)
            return true;
        c->powers[c->count++] = power;
    }
    return false;
}

/* T X Tᵀ, for a symmetric X. */
static matrix congruent(arena *memory, matrix t, matrix x) {
    return symmetric_product(memory, t, transposed(memory, product(memory, t, x)));
}

/* The X with A X + X Aᵀ + source = 0, to about this `share` but exactly symmetric. */
static matrix smith_sum(arena *memory, const cayley *c, matrix source, double share) {
    matrix x = zeros(memory, source.rows, source.rows);
    SCRATCH;
    add_multiple(x, c->shift, congruent(memory, c->resolvent, source));
    for (int doubling = 0; doubling < c->count && c->sizes[doubling] > sqrt(share); doubling++) {
        mark before = memory->top;
        add_multiple(x, 1, congruent(memory, c->powers[doubling], flush(x)));
        memory->top = before;
    }
    add_multiple(x, 1, transposed(memory, x));
    return flush(x);
}

static balls lyapunov_residual(arena *memory, linear_map a, balls r, balls d) {
    return symmetrised(memory, 1, add_scaled(applied(memory, a, r), exactly(1), 0, d));
}

/* Sets the radii of an approximation, given its residual. */
static bool bound_lyapunov(arena *memory, const cayley *c, linear_map a, balls residual, balls r) {
    int size = r.hi.rows;
    matrix sizes = upper_bounds(memory, residual), source = zeros(memory, size, size);
    double most = largest(sizes), *roots = ARRAY(double, size);
    if (most == 0)
        return true;
    FOR(i, size)
        roots[i] = sqrt(AT(source, i, i) = row_sum(sizes, i) / most + 0x1p-30);
    balls h = exact_balls(memory, smith_sum(memory, c, source, 0x1p-32));
    FOR(i, size)
        AT(source, i, i) /= 2;
    balls defect = lyapunov_residual(memory, a, h, exact_balls(memory, source));
    FOR(i, size) {
        double share = 0;
        FOR(j, size)
            share += upper_bound(defect, i, j) / roots[j];
        if (!(share < 0.49 * roots[i]))
            return false;
    }
    FOR(i, size)
        roots[i] = sqrt(2 * most * AT(h.hi, i, i));
    FOR(i, size)
        FOR(j, size)
            AT(r.radius, i, j) = roots[i] * roots[j];
    return true;
}

/* The best `shift` is the geometric mean of the least and greatest moduli of A's eigenvalues. */
static bool solve_lyapunov(arena *memory, linear_map a, balls d, double shift, balls *r) {
    enum { MOST_STEPS = 10 };
    *r = zero_balls(memory, d.hi.rows, d.hi.rows);
    SCRATCH;
    cayley c;
    if (!cayley_transform(memory, a, shift, &c))
        return false;
    double before = INFINITY;
    for (int step = 0;; step++) {
        mark start = memory->top;
        balls residual = step ? lyapunov_residual(memory, a, *r, d) : symmetrised(memory, 1, d);
        double size = largest(residual.hi);
        bool helps = size > 4 * largest(residual.radius) && (size < before / 4 || step < 2);
        if (step && (step == MOST_STEPS || !helps))
            return bound_lyapunov(memory, &c, a, residual, *r) &&
                   isfinite(largest(normalise(*r).radius));
        double share = step ? largest(residual.radius) / size / 16 : 0;
        nudge(*r, smith_sum(memory, &c, residual.hi, share));
        before = size, memory->top = start;
    }
}

#endif
