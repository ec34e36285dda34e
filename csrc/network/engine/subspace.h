/* The invariant subspace of some eigenvalues of the whole Q, links and all (Stewart 1973).
 *
 * Only two sides matter, kept and eliminated, so nothing on either side need be told apart. Given Y
 * and M with a small residual, the exact ones are Y + V X and M + H, where H lies within the kept
 * rows and X in the others. With Z = V⁻¹ (Q Y - Y M) and U = V⁻¹ (Y - V's kept columns), both are a
 * fixed point of
 *
 *     Z + (V⁻¹ Q V - centres) X - X (M - centres) - (U + X) H,
 *
 * divided by the gap in the rows of X. Bounds that this maps into themselves hold it (Rump 2001).
 */
#ifndef SLOWFOLD_SUBSPACE_H
#define SLOWFOLD_SUBSPACE_H

#include "network/engine/discs.h"

/* The kept columns and their mates. A pair that is parted is a side of its own, and so is its
 * mirror image, which keeps the basis real. */
typedef struct {
    int count, *columns, *mates; /* `mates` are places among `columns` */
    int *side;                   /* of every column; 0 is eliminated */
} selection;

enum { RIGID_SIDE = 4 }; /* beside those of `select_columns` */

static selection select_columns(arena *memory, const grouping *g, const bool *kept) {
    selection s = {0, ARRAY(int, g->size), ARRAY(int, g->size), ARRAY(int, g->size)};
    int *place = ARRAY(int, g->size);
    FOR(j, g->size)
        if ((s.side[j] = kept[j] + 2 * kept[g->mate[j]]))
            place[j] = s.count, s.columns[s.count++] = j;
    FOR(j, s.count)
        s.mates[j] = place[g->mate[s.columns[j]]];
    return s;
}

static bool keeps_whole_groups(const grouping *g, const bool *kept) {
    FOR(j, g->size)
        if (kept[j] != kept[g->leader[j]])
            return false;
    return true;
}

static grouping by_sides(arena *memory, const grouping *g, const selection *s) {
    grouping sides = copy_grouping(memory, g);
    int first[RIGID_SIDE + 1] = {-1, -1, -1, -1, -1};
    FOR(j, g->size)
        splice(&sides, first[s->side[j]] = first[s->side[j]] < 0 ? j : first[s->side[j]], j);
    return sides;
}

/* Bounds in the complex basis, with a column for each selected one. */
typedef struct {
    matrix residual, moved, block; /* Z, U, and M less the centres */
    matrix beyond;                 /* V⁻¹ Q V less the centres: all columns */
} subspace_bounds;

/* Whether M + H, which is within `spread` of the centres, has its eigenvalues nearer to those than
 * to any on another side. That makes them the ones that were asked for. */
static bool stays_on_its_side(arena *memory, const discs *d, const selection *s, matrix spread) {
    double *room = ARRAY(double, s->count), *weights = ARRAY(double, s->count);
    FOR(j, s->count) {
        room[j] = INFINITY, weights[j] = 1;
        FOR(i, d->gaps.rows)
            if (s->side[i] != s->side[s->columns[j]])
                room[j] = lesser(room[j], AT(d->gaps, s->columns[j], i) - d->radius[i]);
    }
    FOR(sweep, 2 * s->count + 8) { /* for weights that scale Gershgorin's discs into that room */
        bool fits = true;
        FOR(j, s->count) {
            double sum = 0;
            FOR(i, s->count)
                sum += AT(spread, j, i) * weights[i];
            if (!(sum * UPWARD < room[j] * weights[j]))
                fits = false, weights[j] = room[j] > 0 ? 1.5 * sum / room[j] : NAN;
        }
        if (fits)
            return true;
    }
    return false;
}

/* Gives a bound on X in the real basis. */
static bool bound_subspace(arena *memory, const discs *d, const selection *s, subspace_bounds given,
                           int most_sweeps, matrix *bound) {
    int size = d->gaps.rows;
    matrix weights = zeros(memory, size, s->count), x = zeros(memory, size, s->count);
    matrix h = zeros(memory, s->count, s->count);
    FOR(i, size)
        FOR(j, s->count) {
            double gap = AT(d->gaps, i, s->columns[j]);
            if (s->side[i] != s->side[s->columns[j]] && !(AT(weights, i, j) = 1 / gap, gap > TINY))
                return false;
        }
    for (int sweep = 0;; sweep++) {
        SCRATCH;
        matrix spread = copy(memory, given.block), next = product(memory, given.beyond, x);
        add_multiple(spread, 1, h);
        add_multiple(next, 1, given.residual);
        add_multiple(next, 1, product(memory, x, spread));
        add_multiple(next, 1, product(memory, given.moved, h));
        raise_bounds(next);
        bool holds = true;
        FOR(i, size)
            ALONG(j, x) {
                vec wanted = raised(VEC(next, i, j) * VEC(weights, i, j) * UPWARD);
                holds &= !lane_bits(~(wanted <= VEC(x, i, j)));
                VEC(x, i, j) = larger(VEC(x, i, j), 1.25 * wanted);
            }
        FOR(i, s->count)
            FOR(j, s->count)
                if (s->side[s->columns[i]] == s->side[s->columns[j]]) {
                    double wanted = AT(next, s->columns[i], j) * UPWARD;
                    holds &= wanted <= AT(h, i, j);
                    AT(h, i, j) = greater(AT(h, i, j), 1.25 * wanted);
                }
        if (holds) { /* for the bounds before they grew, which the new ones only exceed */
            if (!stays_on_its_side(memory, d, s, spread))
                return false;
            break;
        }
        if (sweep == most_sweeps || !(largest(x) < 1 / TINY))
            return false;
    }
    const int *mate = d->series->groups->mate;
    *bound = copy(memory, x);
    FOR(i, size)
        if (mate[i] != i)
            add_row(*bound, i, 1, x, mate[i]);
    FOR(j, s->count)
        if (s->mates[j] != j) /* a real row's entries are complex in a pair's columns */
            FOR(i, size)
                AT(*bound, i, j) *= mate[i] == i ? 2 : 1;
    return true;
}

static matrix selected(arena *memory, matrix a, const selection *s) {
    return chosen(memory, a, NULL, a.rows, s->columns, s->count);
}

static matrix selected_bound(arena *memory, const basis *b, const selection *s, estimate f) {
    add_multiple(f.error, 1, moduli(memory, f.value));
    return complex_bound(memory, f.error, b->groups.mate, s->mates);
}

/* Newton's step for Y and M, given Z. Returns its size. */
static double step_subspace(arena *memory, const basis *b, const selection *s, matrix z, balls y,
                            balls m) {
    SCRATCH;
    complex_matrix rest = to_complex(memory, z, b->groups.mate, s->mates);
    FOR(i, s->count)
        FOR(j, s->count) {
            int row = s->columns[i];
            if (s->side[row] == s->side[s->columns[j]]) {
                nudge_entry(m, i, j, AT(rest.re, row, j));
                nudge_entry(m, s->mates[i], j, -AT(rest.im, row, j));
                AT(rest.re, row, j) = AT(rest.im, row, j) = 0;
            }
        }
    complex_matrix x = over_gaps(memory, rest, b->centres, selected(memory, b->centres, s));
    matrix step = product(memory, b->right.hi, flush(to_real(memory, x, b->groups.mate)));
    nudge(y, step);
    return largest(step);
}

/* At the basis's own k. The columns of `y` are those of the selection. */
static bool subspace_at_point(arena *memory, const discs *d, const selection *s, balls *y) {
    const basis *b = d->series->base;
    int size = b->q.size, most = is_linked(&b->q) ? 3 * size + 16 : 16;
    balls start = chosen_balls(memory, b->right, NULL, size, s->columns, s->count);
    balls m = chosen_balls(memory, b->blocks, s->columns, s->count, s->columns, s->count);
    *y = copy_balls(memory, start), clear(y->radius);
    SCRATCH;
    estimate z;
    double moved = INFINITY;
    for (int step = 0;; step++) { /* links are nilpotent, so they end in at most `size` steps */
        mark before = memory->top;
        balls r = zero_balls(memory, size, s->count);
        accumulate(r, 1, b->q.matrix, *y, &b->q.all, PRECISE);
        accumulate(r, -1, *y, m, NULL, PRECISE);
        z = apply_inverse(memory, &b->left, normalise(r), b->q.parts);
        bool is_noise = true;
        THROUGH(j, r.hi)
            is_noise &= !lane_bits(magnitude(VEC(z.value, 0, j)) > 16 * VEC(z.error, 0, j));
        if (is_noise || step == most || (!is_linked(&b->q) && moved < 0x1p-100))
            break;
        moved = step_subspace(memory, b, s, z.value, *y, m);
        memory->top = before;
    }
    balls shift = add_scaled(copy_balls(memory, *y), exactly(-1), 0, start);
    subspace_bounds given = {
        .residual = selected_bound(memory, b, s, z),
        .moved = selected_bound(memory, b, s, apply_inverse(memory, &b->left, shift, b->q.parts)),
        .block = zeros(memory, s->count, s->count),
        .beyond = d->beyond,
    };
    FOR(i, s->count)
        FOR(j, s->count) {
            number re, im;
            complex_entry(m, s->mates, i, j, &re, &im);
            number own_re = i == j ? centre_part(b->centres, RE, s->columns[j]) : exactly(0);
            number own_im = i == j ? centre_part(b->centres, IM, s->columns[j]) : exactly(0);
            AT(given.block, i, j) =
                (fabs(difference(re, own_re)) + fabs(difference(im, own_im))) * UPWARD +
                4 * FINE_ROUNDOFF * (fabs(re.hi) + fabs(im.hi));
        }
    raise_bounds(given.block);
    if (is_linked(&b->q)) {
        balls linked = zero_balls(memory, size, size);
        accumulate(linked, 1, b->q.matrix, b->right, &b->q.links, ROUGH);
        given.beyond = modal_bound(memory, b, normalise(linked));
        add_multiple(given.beyond, 1, d->beyond);
    }
    matrix x;
    if (!bound_subspace(memory, d, s, given, 2 * most, &x))
        return false;
    assign(y->radius, product(memory, upper_bounds(memory, b->right), x));
    normalise(*y);
    return true;
}

/* For every k within the discs' reach. Q must have no links. */
static bool subspace_in_disc(arena *memory, const discs *d, const selection *s, balls *y) {
    const expansion *e = d->series;
    int size = e->groups->size;
    *y = chosen_balls(memory, e->right[0], NULL, size, s->columns, s->count);
    SCRATCH;
    matrix coupling = zeros(memory, size, size), drift = zeros(memory, size, size), x;
    double power = 1;
    for (int m = 0; m <= e->order; m++, power *= d->reach) {
        add_coupling(coupling, power, e->blocks[m], e->groups);
        if (m)
            add_multiple(drift, power, upper_bounds(memory, e->right[m]));
    }
    subspace_bounds given = {
        .residual = selected(memory, d->error, s),
        .moved = zeros(memory, size, s->count),
        .block = raise_bounds(chosen(memory, coupling, s->columns, s->count, s->columns, s->count)),
        .beyond = d->beyond,
    };
    if (!bound_subspace(memory, d, s, given, 32, &x))
        return false;
    assign(y->radius, selected(memory, drift, s));
    add_multiple(drift, 1, upper_bounds(memory, e->right[0]));
    add_multiple(y->radius, 1, product(memory, raise_bounds(drift), x));
    normalise(*y);
    return true;
}

/* Writes a basis of the kept modes to `out`, from column `first` on. */
static bool write_modes(arena *memory, const discs *d, const bool *kept, int parts, balls out,
                        int first) {
    SCRATCH;
    selection s = select_columns(memory, d->series->groups, kept);
    balls y;
    if (!(d->reach ? subspace_in_disc : subspace_at_point)(memory, d, &s, &y))
        return false;
    FOR(j, s.count)
        if (kept[s.columns[j]]) {
            bool is_parted = !kept[s.columns[s.mates[j]]];
            FOR(i, y.hi.rows)
                FOR(part, parts) {
                    copy_entry(out, parts * i + part, first + part, 1, y, i, j);
                    if (is_parted)
                        copy_entry(out, 2 * i + 1 - part, first + part, part ? -1 : 1, y, i,
                                   s.mates[j]);
                }
            first += parts;
        }
    return true;
}

static sparsity transposed_pattern(arena *memory, sparsity a, int size) {
    sparsity t = {false, ARRAY(int, size + 2), ARRAY(int, a.starts[size])};
    FOR(at, a.starts[size])
        t.starts[a.items[at] + 2]++;
    FOR(i, size)
        t.starts[i + 2] += t.starts[i + 1];
    FOR(i, size)
        for (int at = a.starts[i]; at < a.starts[i + 1]; at++)
            t.items[t.starts[a.items[at] + 1]++] = i;
    return t;
}

/* The same discs for Qᵀ, whose basis is V⁻ᵀ, as far as `subspace_at_point` reads them. Each column
 * then has the conjugate eigenvalue. */
static discs transposed_discs(arena *memory, const discs *d) {
    const basis *b = d->series->base;
    basis *t = memcpy(ARRAY(basis, 1), b, sizeof *b);
    int size = b->q.size;
    t->q.matrix = transposed_balls(memory, b->q.matrix);
    t->q.all = transposed_pattern(memory, b->q.all, size);
    t->q.links = transposed_pattern(memory, b->q.links, size);
    balls inverse = exact_balls(memory, b->left.approximate);
    add_defects(inverse.radius, &inverse.hi, b->left.defects, b->q.parts);
    t->right = transposed_balls(memory, inverse);
    t->left = unverified(memory, transposed(memory, b->right.hi));
    t->left.moduli = moduli(memory, t->left.approximate);
    t->blocks = transposed_balls(memory, b->blocks), t->centres = copy(memory, b->centres);
    scale_row(t->centres, IM, -1), scale_row(t->centres, IM_LO, -1);
    expansion *e = ARRAY(expansion, 1);
    start_expansion(e, t, d->series->groups);
    return (discs){e, .beyond = transposed(memory, d->beyond), .gaps = d->gaps,
                   .radius = d->radius};
}

static bool *all_but(arena *memory, const bool *chosen, int size) {
    bool *others = ARRAY(bool, size);
    FOR(j, size)
        others[j] = !chosen[j];
    return others;
}

/* The Uᵀ for which Y Uᵀ is the spectral projector on the kept `modes` Y. At a point it comes from
 * the modes of Qᵀ. A disc has a series for the others, so there it is part of the inverse of them
 * all. */
static bool dual_basis(arena *memory, const discs *d, const bool *kept, balls modes, int parts,
                       balls *dual) {
    int size = modes.hi.rows, width = modes.hi.columns;
    balls found = zero_balls(memory, size, d->reach ? size : width);
    if (!d->reach) {
        discs left = transposed_discs(memory, d);
        if (!write_modes(memory, &left, kept, parts, found, 0))
            return false;
        found = transposed_balls(memory, found);
        return solve(memory, ball_product(memory, found, modes), found, dual) &&
               (normalise(*dual), true);
    }
    balls own = zero_balls(memory, size, width);
    FOR(j, width) {
        FOR(i, size)
            copy_entry(found, i, j, 1, modes, i, j);
        AT(own.hi, j, j) = 1;
    }
    if (!write_modes(memory, d, all_but(memory, kept, size / parts), parts, found, width) ||
        !solve(memory, transposed_balls(memory, found), own, dual))
        return false;
    *dual = transposed_balls(memory, normalise(*dual));
    return true;
}

#endif
