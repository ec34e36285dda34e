/* The basis continued to k + unit t as a power series: Q(t) V(t) = V(t) B(t) + R(t).
 *
 * This is the perturbation theory of Rayleigh and Schrödinger, by groups (Kato 1966, II.2). Each
 * order takes the same Newton's step as a point does, and what is left over is bounded. A point is
 * the expansion of order 0. */
#ifndef SLOWFOLD_EXPANSION_H
#define SLOWFOLD_EXPANSION_H

#include "network/engine/basis.h"

typedef struct {
    const basis *base;
    const grouping *groups; /* the base's, or coarser */
    int order;
    double size; /* of the last term, beside the first */
    balls right[SF_MOST_ORDER + 1], blocks[SF_MOST_ORDER + 1];
    matrix centres[SF_MOST_ORDER + 1];
    matrix growth; /* [m][i] bounds the sum of row i of V⁻¹ right[m] */
    /* For |t| <= 1, |V⁻¹ R(t)| <= noise + |t|^(order + 1) (lead + |t| tail). */
    matrix noise, lead, tail;
} expansion;

static void start_expansion(expansion *e, const basis *b, const grouping *groups) {
    e->base = b, e->groups = groups, e->order = 0, e->size = 1;
    e->right[0] = b->right, e->blocks[0] = b->blocks, e->centres[0] = b->centres;
    e->noise = b->error;
}

/* A bound on V⁻¹ R, in the complex basis. */
static matrix modal_bound(arena *memory, const basis *b, balls r) {
    const int *mate = b->groups.mate;
    estimate f = apply_inverse(memory, &b->left, r, b->q.parts);
    add_multiple(f.error, 8 * ROUNDOFF, moduli(memory, f.value));
    matrix bound = complex_bound(memory, f.error, mate, mate);
    add_moduli(bound, to_complex(memory, f.value, mate, mate));
    return bound;
}

/* The same for any R within these bounds. */
static matrix modal_bound_within(arena *memory, const basis *b, matrix bounds) {
    matrix found = product(memory, b->left.moduli, raise_bounds(bounds));
    add_defects(found, NULL, b->left.defects, b->q.parts);
    return complex_bound(memory, found, b->groups.mate, b->groups.mate);
}

/* The least distance between two groups. */
static double closest_gap(const basis *b, matrix centres, const grouping *g) {
    double least = 1;
    FOR(j, g->size)
        FOR(i, j)
            if (!together(g, i, j) && column_part(b, i) == column_part(b, j))
                least = lesser(least, centre_distance(centres, i, j));
    return least;
}

/* V⁻¹ Q' V times `unit`, roughly, in the complex basis. */
static complex_matrix first_change(arena *memory, const basis *b, double unit) {
    balls change = zero_balls(memory, b->q.size, b->q.size);
    if (b->q.model->state.degree)
        accumulate(change, 1, coefficient(memory, &b->q.scaled, b->q.k, unit, 1), b->right,
                   &b->q.inner, PLAIN);
    return to_complex(memory, product(memory, b->left.approximate, change.hi), b->groups.mate,
                      b->groups.mate);
}

/* Scales each block of columns so that it turns towards the others as fast as they do towards it.
 * Bounds by sums of rows are otherwise poor where the rates differ widely. The basis must be
 * measured again if this returns true. */
static bool balance_columns(arena *memory, basis *b, const grouping *groups, double unit) {
    SCRATCH;
    int size = groups->size, *columns = ARRAY(int, size);
    complex_matrix z = first_change(memory, b, unit);
    matrix turns = zeros(memory, size, size);
    FOR(i, size)
        FOR(j, size)
            if (!together(groups, i, j) && !together(groups, i, groups->mate[j]))
                AT(turns, i, j) = (fabs(AT(z.re, i, j)) + fabs(AT(z.im, i, j))) /
                                  centre_distance(b->centres, i, j);
    double spare = 0x1p-12 / b->left.worst; /* as the scales cost W some of its accuracy */
    bool has_changed = false;
    FOR(first, size) {
        int count = block_columns(groups, first, columns);
        double rows = 0, others = 0;
        FOR(member, count)
            FOR(j, size)
                rows += AT(turns, columns[member], j), others += AT(turns, j, columns[member]);
        int exponent = rows > 0 && others > 0 ? exponent_of(rows / others) / 2 : 0;
        if (abs(exponent) < 2 ||
            (spare /= times_power(1, abs(exponent) > 4 ? 4 : abs(exponent))) < 1)
            continue;
        double scale = times_power(1, exponent > 4 ? 4 : exponent < -4 ? -4 : exponent);
        FOR(member, count) {
            int j = columns[member];
            FOR(i, size)
                copy_entry(b->right, i, j, scale, b->right, i, j), AT(turns, i, j) *= scale;
            scale_row(b->left.approximate, j, 1 / scale), scale_row(turns, j, 1 / scale);
        }
        has_changed = true;
    }
    flush(b->right.hi), flush(b->left.approximate);
    return has_changed;
}

/* The basis's groups, joined where a change of k by `unit` would mix two of one `side`. */
static grouping mixing_groups(arena *memory, const basis *b, const int *side, double unit) {
    grouping groups = copy_grouping(memory, &b->groups);
    SCRATCH;
    int size = groups.size;
    complex_matrix z = first_change(memory, b, unit);
    FOR(i, size)
        FOR(j, size) {
            double coupling = fabs(AT(z.re, i, j)) + fabs(AT(z.im, i, j));
            double motion =
                fabs(AT(z.re, i, i) - AT(z.re, j, j)) + fabs(AT(z.im, i, i) - AT(z.im, j, j));
            double gap = centre_distance(b->centres, i, j);
            if (side[i] == side[j] && (8 * coupling > gap || (motion > gap && 64 * coupling > gap)))
                join(&groups, i, j);
        }
    return groups;
}

typedef struct {
    balls q[3]; /* by powers of t */
    int degree;
    const sparsity
        *layout; /* of B's terms; NULL if their blocks are so large that they are dense */
} expansion_terms;

/* Adds the part of R's coefficient m in which neither factor of V B has an order above `most`. */
static balls known_terms(arena *memory, const expansion *e, const expansion_terms *given, int m,
                         int most, precision how) {
    const basis *b = e->base;
    balls r = zero_balls(memory, b->q.size, b->q.size);
    for (int power = m - most; power <= given->degree && power <= m; power++)
        accumulate(r, 1, given->q[power], e->right[m - power], &b->q.inner, how);
    for (int i = m - most; i <= most; i++)
        accumulate(r, -1, e->right[i], e->blocks[m - i], given->layout, how);
    return r;
}

static void add_order(arena *memory, expansion *e, const expansion_terms *given, int passes,
                      precision how) {
    const basis *b = e->base;
    const int *mate = b->groups.mate;
    int size = b->q.size, m = e->order + 1;
    balls v = e->right[m] = zero_balls(memory, size, size),
          block = e->blocks[m] = zero_balls(memory, size, size);
    e->centres[m] = zeros(memory, CENTRE_ROWS, size);
    SCRATCH;
    balls known = normalise(known_terms(memory, e, given, m, e->order, how)), r = known;
    double most = 0;
    FOR(pass, passes) {
        complex_matrix z =
            to_complex(memory, product(memory, b->left.approximate, r.hi), mate, mate);
        absorb(z, e->groups, block);
        complex_matrix x = over_gaps(memory, z, b->centres, b->centres);
        FOR(i, size)
            most = greater(most, AT(e->growth, m, i) += row_sum(x.re, i) + row_sum(x.im, i));
        nudge(v, product(memory, b->right.hi, flush(to_real(memory, x, mate))));
        r = copy_balls(memory, known);
        accumulate(r, 1, given->q[0], v, &b->q.inner, how);
        accumulate(r, -1, v, b->blocks, &b->layout, how);
        accumulate(r, -1, b->right, block, given->layout, how);
        normalise(r);
    }
    add_multiple(e->noise, 1, upper_bounds(memory, r));
    write_centres(block, mate, e->centres[m]);
    e->order = m, e->size = most;
    FOR(i, size) { /* the product with V was rounded, which the defects of W cover */
        AT(e->growth, m, i) = AT(e->growth, m, i) * UPWARD + 64 * b->left.worst * most + 0x1p-300;
        if (centre_size(b->centres, i) > 0x1p20 * row_sum(b->error, i))
            e->size = greater(e->size, centre_size(e->centres[m], i) / centre_size(b->centres, i));
    }
}

/* Turns the sum of the residuals into `noise`, and bounds the orders past the last. */
static void bound_remainder(arena *memory, expansion *e, const expansion_terms *given) {
    const basis *b = e->base;
    int size = b->q.size, order = e->order;
    e->noise = modal_bound_within(memory, b, e->noise);
    add_multiple(e->noise, 1, b->error);
    for (int m = 1; m <= order; m++) /* for the rounding of the centres */
        FOR(j, size)
            AT(e->noise, j, j) += 4 * FINE_ROUNDOFF * centre_size(e->centres[m], j);
    e->lead =
        modal_bound(memory, b, normalise(known_terms(memory, e, given, order + 1, order, ROUGH)));
    /* Right[i] meets the blocks from order + 2 - i on, whose moduli are summed as i rises. */
    balls tail = zero_balls(memory, size, size), later = zero_balls(memory, size, size);
    for (int i = 2; i <= order; i++) {
        SCRATCH;
        add_multiple(later.hi, 1, moduli(memory, e->blocks[order + 2 - i].hi));
        balls sizes = {moduli(memory, e->right[i].hi), later.lo, later.radius};
        accumulate(tail, UPWARD, sizes, later, given->layout, PLAIN);
    }
    if (given->degree == 2)
        add_multiple(
            tail.hi, UPWARD,
            product(memory, upper_bounds(memory, given->q[2]), moduli(memory, e->right[order].hi)));
    e->tail = modal_bound_within(memory, b, tail.hi);
}

/* To `order`, or until two terms running are below `tolerance`. With a tolerance it gives up, and
 * returns false, once the terms are seen to fall too slowly. Its rounding stays below `gap`. */
static bool expand(arena *memory, expansion *e, const basis *b, const grouping *groups, double unit,
                   int order, double tolerance, double gap) {
    int size = b->q.size;
    sparsity layout = room_for_blocks(memory, size);
    list_blocks(memory, groups, &layout);
    bool is_dense = 4 * layout.starts[(size - 1) / WIDTH + 1] > size * (size + 16);
    expansion_terms given = {{b->q.matrix}, b->q.model->state.degree, is_dense ? NULL : &layout};
    for (int power = 1; power <= given.degree; power++)
        given.q[power] = coefficient(memory, &b->q.scaled, b->q.k, unit, power);
    start_expansion(e, b, groups);
    e->growth = zeros(memory, order + 1, size), e->noise = zeros(memory, size, size);
    add_coupling(e->noise, 1, b->blocks, &b->groups);
    double before = 1;
    /* A step treats B as diagonal and rounds to doubles, and either may call for more of them. */
    int extra = largest(e->noise) > 0x1p-50 * gap ? 3 : gap < 0x1p10 * b->left.worst;
    clear(e->noise);
    double in_doubles =
        lesser(gap * 0x1p-16, tolerance ? tolerance * 0x1p4 : INFINITY) / b->left.worst;
    while (e->order < order && (e->order < 2 || !(greater(before, e->size) <= tolerance))) {
        bool is_precise = (before = greater(e->size, before / 64)) > in_doubles;
        add_order(memory, e, &given, 1 + is_precise + extra, is_precise ? PRECISE : ROUGH);
        if (tolerance && e->order % 4 == 0 && !(pow(e->size, (order + 2.0) / e->order) < tolerance))
            return false;
    }
    bound_remainder(memory, e, &given);
    return true;
}

#endif
