/* The formulas of a reduction, for a ball of k.
 *
 * Past its end a reduction is complex. A complex matrix is then held as a real one of twice the
 * size, with [[x, -y], [y, x]] for x + iy. A symmetric one has its odd columns negated, so that
 * plain transposes serve throughout. */
#ifndef SLOWFOLD_REDUCTION_H
#define SLOWFOLD_REDUCTION_H

#include "network/engine/covariance.h"
#include "network/engine/rounding.h"

/* A real matrix as a complex one, if there are two `parts`; `sign` is -1 for a symmetric one. */
static balls embedded(arena *memory, balls a, int parts, double sign) {
    if (parts == 1)
        return a;
    balls b = zero_balls(memory, 2 * a.hi.rows, 2 * a.hi.columns);
    FOR(i, a.hi.rows)
        FOR(j, a.hi.columns)
            copy_entry(b, 2 * i, 2 * j, 1, a, i, j),
                copy_entry(b, 2 * i + 1, 2 * j + 1, sign, a, i, j);
    return b;
}

static balls rows_of(arena *memory, balls a, const int *variables, int count, int parts) {
    int *rows = ARRAY(int, parts *count);
    FOR(i, parts * count)
        rows[i] = parts * variables[i / parts] + i % parts;
    return chosen_balls(memory, a, rows, parts * count, NULL, a.hi.columns);
}

/* Whether a row or a column is exactly 0. */
static bool is_plainly_singular(arena *memory, balls a) {
    matrix sizes = upper_bounds(memory, a), by_columns = transposed(memory, sizes);
    FOR(i, sizes.rows)
        if (row_sum(sizes, i) == 0 || row_sum(by_columns, i) == 0)
            return true;
    return false;
}

/* Puts a matrix in its place, in the caller's units. A map has `column_sign` -1, and a noise 1. */
static void write_matrix(result *r, const row_layout *layout, setting at, int which, scaled_balls a,
                         const int *rows, int column_sign) {
    const sf_request *request = at.request;
    int parts = a.matrix.hi.columns / request->count, j = layout->starts[which];
    for (int i = 0; j < layout->starts[which + 1]; i++)
        for (int column = 0; column < request->count; column++, j += layout->parts) {
            int exponent = a.exponent + at.q->units[rows[i]] +
                           column_sign * at.q->units[request->kept[column]];
            FOR(part, parts)
                set_scaled(r->values, 0, j + part,
                           entry(a.matrix, parts * i + part, parts * column),
                           AT(a.matrix.radius, parts * i + part, parts * column), exponent);
        }
    r->present[which] = true;
}

/* The kept block of Π D Πᵀ. */
static bool projected_noise(arena *memory, setting at, const discs *d, const bool *kept,
                            balls modes, int parts, scaled_balls *found) {
    balls dual;
    if (!dual_basis(memory, d, kept, modes, parts, &dual))
        return false;
    balls at_kept = rows_of(memory, modes, at.request->kept, at.request->count, parts);
    balls weights = transposed_balls(memory, ball_product(memory, at_kept, dual));
    *found = noise_matrix(memory, at);
    balls driven = ball_product(memory, embedded(memory, found->matrix, parts, -1), weights);
    found->matrix = ball_product(memory, transposed_balls(memory, weights), driven);
    return true;
}

/* What has been decided of the modes. */
typedef struct {
    const bool *kept, *rigid;
    bool valid;
    bool settles; /* the full model does, or with the projected noise the kept modes do */
    bool is_null; /* Q takes them all to 0 */
} choice;

static bool reduce(arena *memory, const row_layout *layout, setting at, const discs *d,
                   choice modes, result *r) {
    const sf_request *request = at.request;
    const int *kept = request->kept, count = request->count, size = at.q->size;
    int parts = is_closed(d->series->groups, modes.kept) ? 1 : 2, time = at.q->scaled.exponent;
    balls y = zero_balls(memory, parts * size, parts * count), lift;
    if (!write_modes(memory, d, modes.kept, parts, y, 0))
        return false;
    balls own = rows_of(memory, y, kept, count, parts);
    if (is_plainly_singular(memory, own))
        return true;
    if (!solve(memory, transposed_balls(memory, own), transposed_balls(memory, y), &lift))
        return false;
    lift = transposed_balls(memory, normalise(lift));
    FOR(i, parts * count)
        FOR(j, parts * count)
            set_entry(lift, parts * kept[i / parts] + i % parts, j, exactly(i == j), 0);
    balls drift =
        embedded(memory, rows_of(memory, state_matrix(memory, at), kept, count, 1), parts, 1);
    drift = modes.is_null ? zero_balls(memory, count, count) : ball_product(memory, drift, lift);
    const int *rest = complement(memory, size, kept, count);
    scaled_balls closure = {rows_of(memory, lift, rest, size - count, parts), 0}, noise, covariance;
    write_matrix(r, layout, at, CLOSURE, closure, rest, -1);
    write_matrix(r, layout, at, DRIFT, (scaled_balls){drift, time}, kept, -1);
    r->valid = modes.valid, r->tests_noise = !request->projected;

    matrix centres = d->series->centres[0];
    if (request->projected) {
        if (!projected_noise(memory, at, d, modes.kept, y, parts, &noise))
            return false;
        write_matrix(r, layout, at, DIFFUSION, noise, kept, 1);
        if (!modes.settles)
            return true;
        covariance.exponent = noise.exponent - time;
        if (!solve_lyapunov(memory, plain_map(drift), noise.matrix,
                            middle_rate(centres, modes.kept), &covariance.matrix))
            return false;
        write_matrix(r, layout, at, COVARIANCE, covariance, kept, 1);
    } else if (modes.settles) {
        if (!stationary_covariance(memory, at, d, modes.rigid, &covariance))
            return false;
        balls half = ball_product(memory, drift, embedded(memory, covariance.matrix, parts, -1));
        noise = (scaled_balls){symmetrised(memory, -0.5, half), covariance.exponent + time};
        write_matrix(r, layout, at, DIFFUSION, noise, kept, 1);
    }
    return true;
}

#endif
