/* The stationary covariance, for a ball of k: by Gibbs's law, or else from Lyapunov's equation. */
#ifndef SLOWFOLD_COVARIANCE_H
#define SLOWFOLD_COVARIANCE_H

#include "network/engine/subspace.h"
#include "network/linalg/definite.h"
#include "network/linalg/lyapunov.h"

/* In the basis's units, times 2^exponent. */
typedef struct {
    balls matrix;
    int exponent;
} scaled_balls;

/* What the formulas need beside the subspaces. The k is the state's. */
typedef struct {
    const state *q;
    const sf_request *request;
    double radius; /* of the disc of k */
} setting;

static polynomial in_units(arena *memory, setting at, const sf_polynomial *source, const int *units,
                           int sign) {
    int *exponents = ARRAY(int, source->size);
    FOR(i, source->size)
        exponents[i] = sign * units[i];
    polynomial p = unscaled(memory, source);
    scale_polynomial(&p, exponents, 1, at.q->k.hi);
    return p;
}

static scaled_balls noise_matrix(arena *memory, setting at) {
    polynomial p = in_units(memory, at, at.request->noise, at.q->units, -1);
    return (scaled_balls){value_in_disc(memory, &p, at.q->k, at.radius), p.exponent};
}

static balls state_matrix(arena *memory, setting at) {
    return at.radius ? value_in_disc(memory, &at.q->scaled, at.q->k, at.radius) : at.q->matrix;
}

/* K or M, in the units of the positions or of the velocities. */
static polynomial energy_matrix(arena *memory, setting at, int kind) {
    int count = 0, *units = ARRAY(int, at.q->size);
    FOR(i, at.q->size)
        if (is_velocity(at.q->model, i) == kind)
            units[count++] = at.q->units[i];
    return in_units(memory, at, at.request->energy[kind], units, 1);
}

/* P⁻¹ B. In a disc, P's change is first divided by P, as it may spare a mode that P barely holds.
 */
static bool solve_polynomial(arena *memory, setting at, const polynomial *p, balls b, balls *x) {
    balls centre = coefficient(memory, p, at.q->k, 0, 0), change;
    if (!solve(memory, centre, b, x))
        return false;
    normalise(*x);
    if (!at.radius || !p->source->degree)
        return true;
    balls factor = exact_balls(memory, identity(memory, p->source->size));
    for (int order = 1; order <= p->source->degree; order++) {
        if (!solve(memory, centre, coefficient(memory, p, at.q->k, at.radius, order), &change))
            return false;
        add_multiple(factor.radius, 1, upper_bounds(memory, normalise(change)));
    }
    return solve(memory, factor, *x, x) && (normalise(*x), true);
}

/* Gibbs's law: T K⁻¹ for the positions, and T M⁻¹ for the velocities. */
static bool gibbs_covariance(arena *memory, setting at, scaled_balls *found) {
    const sf_request *request = at.request;
    int count = request->count, *places = ARRAY(int, count), seen[] = {0, 0};
    int *within_kind = ARRAY(int, at.q->size);
    FOR(i, at.q->size)
        within_kind[i] = seen[is_velocity(at.q->model, i)]++;
    balls r = zero_balls(memory, count, count), temperature = zero_balls(memory, 1, 1);
    bool is_first = true;
    FOR(kind, 2) {
        SCRATCH;
        int wanted = 0;
        FOR(i, count)
            if (is_velocity(at.q->model, request->kept[i]) == kind)
                places[wanted++] = i;
        if (!wanted)
            continue;
        polynomial energy = energy_matrix(memory, at, kind);
        balls columns = zero_balls(memory, energy.source->size, wanted), x;
        FOR(j, wanted)
            AT(columns.hi, within_kind[request->kept[places[j]]], j) = 1;
        if (!solve_polynomial(memory, at, &energy, columns, &x))
            return false;
        found->exponent = is_first ? -energy.exponent : found->exponent, is_first = false;
        FOR(i, wanted)
            FOR(j, wanted) {
                int row = within_kind[request->kept[places[i]]];
                set_scaled(r, places[i], places[j], entry(x, row, j), AT(x.radius, row, j),
                           -energy.exponent - found->exponent);
            }
    }
    const double *given = request->temperature;
    int exponent = given[0] ? exponent_of(given[0]) : 0;
    set_scaled(temperature, 0, 0, (number){given[0], given[1]}, given[2], -exponent);
    found->matrix = add_scaled(zero_balls(memory, count, count), entry(temperature, 0, 0),
                               AT(temperature.radius, 0, 0), normalise(r));
    found->exponent += exponent;
    return true;
}

/* A sufficient test for a stationary state in equilibrium: the energy has a minimum, and every
 * motion drains it. */
static bool dissipates(arena *memory, setting at) {
    SCRATCH;
    if (!at.request->energy[0] || !(at.request->temperature[0] > 0))
        return false;
    FOR(kind, at.request->energy[1] ? 2 : 1) {
        polynomial energy = energy_matrix(memory, at, kind);
        if (definiteness_of(memory, coefficient(memory, &energy, at.q->k, 0, 0)) != DEFINITE)
            return false;
    }
    bead_list beads = list_beads(memory, at.q->model);
    balls noise = noise_matrix(memory, at).matrix;
    noise = chosen_balls(memory, noise, beads.lasts, beads.count, beads.lasts, beads.count);
    return definiteness_of(memory, noise) == DEFINITE;
}

/* For Lyapunov's equation. */
static double middle_rate(matrix centres, const bool *chosen) {
    double least = INFINITY, most = 0;
    FOR(j, centres.columns)
        if (!chosen || chosen[j])
            least = lesser(least, centre_size(centres, j)),
            most = greater(most, centre_size(centres, j));
    return sqrt(least * most);
}

/* The spectral projector on the rigid modes is `right` times `left`. */
typedef struct {
    balls right, left;
} projector;

static bool rigid_projector(arena *memory, const discs *d, const bool *rigid, projector *found) {
    const state *q = &d->series->base->q;
    found->right = zero_balls(memory, q->size, q->model->rigid);
    return write_modes(memory, d, rigid, 1, found->right, 0) &&
           dual_basis(memory, d, rigid, found->right, 1, &found->left);
}

/* (I - Π) A */
static balls without_rigid(arena *memory, projector p, balls a) {
    balls rest = copy_balls(memory, a);
    accumulate(rest, -1, p.right, ball_product(memory, p.left, a), NULL, PRECISE);
    return normalise(rest);
}

/* Makes the rigid modes Y decay at this rate. Q - Y Z moves the internal state as Q does, whatever
 * Z is, so at one k Z is taken as exact, if it is near enough to leave them decaying. */
static bool damp_rigid(arena *memory, setting at, projector p, double rate, linear_map *a) {
    a->right = p.right;
    a->left = add_scaled(ball_product(memory, p.left, a->whole), exactly(rate), 0, p.left);
    if (at.radius)
        return true;
    matrix moved = product(memory, a->left.radius, upper_bounds(memory, p.right));
    clear(a->left.radius);
    return 2 * moved.rows * largest(moved) < rate;
}

/* Of the kept variables, in a state that is known to be stationary. Only Gibbs's law can do without
 * the discs. */
static bool stationary_covariance(arena *memory, setting at, const discs *d, const bool *rigid,
                                  scaled_balls *found) {
    if (at.request->energy[0])
        return gibbs_covariance(memory, at, found);
    scaled_balls noise = noise_matrix(memory, at);
    linear_map drift = plain_map(state_matrix(memory, at));
    double rate =
        middle_rate(d->series->centres[0], rigid ? all_but(memory, rigid, at.q->size) : NULL);
    projector p = {0};
    balls whole;
    if (rigid &&
        !(rigid_projector(memory, d, rigid, &p) && damp_rigid(memory, at, p, rate, &drift)))
        return false;
    if (!solve_lyapunov(memory, drift, noise.matrix, rate, &whole))
        return false;
    FOR(side, rigid ? 2 : 0)
        whole = transposed_balls(memory, without_rigid(memory, p, whole));
    const int *kept = at.request->kept, count = at.request->count;
    *found = (scaled_balls){chosen_balls(memory, whole, kept, count, kept, count),
                            noise.exponent - at.q->scaled.exponent};
    return true;
}

#endif
