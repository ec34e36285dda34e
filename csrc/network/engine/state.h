/* Q(k) in balanced units, and its irreducible parts.
 *
 * The parts are the diagonal blocks of its block triangular form, such as the beads at k = 0. They
 * alone have a say in the eigenvalues; the entries between them are the links. */
#ifndef SLOWFOLD_STATE_H
#define SLOWFOLD_STATE_H

#include "network/engine/polynomial.h"

typedef enum {
    AT_THIS_K,  /* the parts of Q(k) */
    AT_EVERY_K, /* those that hold for every k */
    UNLINKED    /* the same, but joined where they are linked */
} partition_rule;

typedef struct {
    const sf_model *model;
    int size, *units; /* variable i is measured in 2^units[i] */
    polynomial scaled;
    double typical; /* the k that the units suit */
    partition_rule rule;
    number k;
    balls matrix;
    int *variables, *part_of, *part_starts; /* `variables` lists them part by part */
    runs parts;
    sparsity all, inner, links;
} state;

static inline bool is_velocity(const sf_model *model, int i) { return model->is_velocity[i]; }
static inline bool is_linked(const state *q) { return q->links.starts[q->size] > 0; }

/* Each bead's position, and the variable whose row is its equation of motion. */
typedef struct {
    int count, *firsts, *lasts;
} bead_list;

static bead_list list_beads(arena *memory, const sf_model *model) {
    bead_list beads = {0, ARRAY(int, model->state.size), ARRAY(int, model->state.size)};
    FOR(i, model->state.size) {
        if (!i || !is_velocity(model, i))
            beads.firsts[beads.count++] = i;
        beads.lasts[beads.count - 1] = i;
    }
    return beads;
}

static state new_state(arena *memory, const sf_model *model) {
    const sf_polynomial *p = &model->state;
    int size = p->size;
    return (state){
        .model = model,
        .size = size,
        .units = ARRAY(int, size),
        .scaled = unscaled(memory, p),
        .typical = NAN,
        .matrix = zero_balls(memory, size, size),
        .variables = ARRAY(int, size),
        .part_of = ARRAY(int, size),
        .part_starts = ARRAY(int, size + 1),
        .all = {false, p->starts, p->columns},
        .inner = {false, ARRAY(int, size + 1), ARRAY(int, entry_count(p))},
        .links = {false, ARRAY(int, size + 1), ARRAY(int, entry_count(p))},
    };
}

/* log2 of each entry's size at this k, roughly; -inf for a zero. */
static matrix entry_levels(arena *memory, const sf_polynomial *p, double k) {
    matrix levels = unset(memory, p->size, p->size);
    THROUGH(j, levels)
        VEC(levels, 0, j) = splat(-INFINITY);
    double k_level = log2(k);
    FOR(power, k ? p->degree + 1 : 1)
        EACH_ENTRY(p, i, at) {
            double size = term_size(p, power, at), *level = &AT(levels, i, p->columns[at]);
            if (size)
                *level = greater(*level, log2(size) + (power ? power * k_level : 0));
        }
    return levels;
}

/* Tarjan's (1972) search for strongly connected components. */
typedef struct {
    state *q;
    matrix edges;
    int *rank, *stack, ranked, stacked;
} part_search;

static int visit(part_search *search, int i) {
    state *q = search->q;
    int lowest = search->rank[i] = ++search->ranked, bottom = search->stacked;
    search->stack[search->stacked++] = i;
    FOR(j, q->size)
        if (AT(search->edges, i, j) != 0 && q->part_of[j] < 0) {
            int reached = search->rank[j] ? search->rank[j] : visit(search, j);
            lowest = reached < lowest ? reached : lowest;
        }
    if (lowest == search->rank[i]) {
        for (; search->stacked > bottom; search->stacked--)
            q->part_of[search->stack[search->stacked - 1]] = q->parts.count;
        q->parts.count++;
    }
    return lowest;
}

static void find_parts(arena *memory, state *q, matrix levels) {
    const sf_polynomial *p = &q->model->state;
    int size = q->size, listed = 0, inner = 0, links = 0;
    part_search search = {q, zeros(memory, size, size), ARRAY(int, size), ARRAY(int, size), 0, 0};
    EACH_ENTRY(p, i, at) {
        int j = p->columns[at];
        if (q->rule != AT_THIS_K || AT(levels, i, j) > -INFINITY)
            AT(search.edges, i, j) = 1;
        if (q->rule == UNLINKED)
            AT(search.edges, j, i) = 1;
    }
    q->parts = (runs){0, q->part_starts};
    FOR(i, size)
        q->part_of[i] = -1;
    FOR(i, size)
        if (q->part_of[i] < 0)
            visit(&search, i);
    FOR(part, q->parts.count) {
        FOR(i, size)
            if (q->part_of[i] == part)
                q->variables[listed++] = i;
        q->part_starts[part + 1] = listed;
    }
    FOR(i, size) {
        for (int at = p->starts[i]; at < p->starts[i + 1]; at++) {
            int j = p->columns[at];
            if (q->part_of[i] == q->part_of[j])
                q->inner.items[inner++] = j;
            else if (AT(search.edges, i, j) != 0)
                q->links.items[links++] = j;
        }
        q->inner.starts[i + 1] = inner, q->links.starts[i + 1] = links;
    }
}

/* Units in which each two beads pull on each other equally hard, along the tree of the strongest
 * springs. In a chain that pulls harder one way every row is already as large as its column, though
 * the modes are exponentially lopsided. All are 0 if that would make some spring stronger. */
static double *reciprocal_units(arena *memory, matrix levels, bead_list list) {
    int beads = list.count;
    double *units = ARRAY(double, beads), *strength = ARRAY(double, beads);
    bool *joined = ARRAY(bool, beads);
#define SPRING(a, b) AT(levels, list.lasts[a], list.firsts[b])
    FOR(a, beads)
        strength[a] = -INFINITY;
    for (int a = 0, next; a >= 0; a = next) {
        joined[a] = true, next = -1;
        FOR(b, beads)
            if (!joined[b]) {
                if (SPRING(a, b) + SPRING(b, a) > strength[b]) {
                    strength[b] = SPRING(a, b) + SPRING(b, a);
                    units[b] = units[a] + (SPRING(b, a) - SPRING(a, b)) / 2;
                }
                next = next < 0 || strength[b] > strength[next] ? b : next;
            }
    }
    double before = -INFINITY, after = -INFINITY;
    FOR(a, beads)
        FOR(b, beads)
            if (a != b) {
                before = greater(before, SPRING(a, b));
                after = greater(after, SPRING(a, b) + units[b] - units[a]);
            }
#undef SPRING
    return after <= before ? units : ARRAY(double, beads);
}

/* Osborne's (1960) balancing within each part, in the maximum norm. */
static void balance(arena *memory, state *q, matrix levels) {
    enum { MOST_SWEEPS = 16 };
    int size = q->size;
    bead_list beads = list_beads(memory, q->model);
    double *of_bead = reciprocal_units(memory, levels, beads), *units = ARRAY(double, size);
    double *rows = ARRAY(double, size), *columns = ARRAY(double, size);
    FOR(a, beads.count) {
        int i = beads.lasts[a];
        double rate = -INFINITY;
        FOR(b, is_velocity(q->model, i) ? beads.count : 0)
            rate = greater(rate, (AT(levels, i, beads.firsts[b]) + of_bead[b] - of_bead[a]) / 2);
        rate = isfinite(rate) ? rate : is_velocity(q->model, i) ? AT(levels, i, i) : 0;
        units[beads.firsts[a]] = of_bead[a];
        units[i] = of_bead[a] + (isfinite(rate) ? rate : 0);
    }
    bool moved = true;
    for (int sweep = 0; moved && sweep < MOST_SWEEPS; sweep++) {
        moved = false;
        FOR(i, size)
            rows[i] = columns[i] = -INFINITY;
        FOR(i, size)
            for (int at = q->inner.starts[i]; at < q->inner.starts[i + 1]; at++) {
                int j = q->inner.items[at];
                double level = i == j ? -INFINITY : AT(levels, i, j) + units[j] - units[i];
                rows[i] = greater(rows[i], level), columns[j] = greater(columns[j], level);
            }
        FOR(i, size) { /* all move at once, so each goes a part of the way */
            double excess = rows[i] - columns[i];
            if (isfinite(excess) && fabs(excess) > 3)
                units[i] += excess / 3, moved = true;
        }
    }
    FOR(i, size)
        q->units[i] = (int)floor(units[i] + 0.5);
}

static void choose_units(arena *memory, state *q, double k, partition_rule rule) {
    SCRATCH;
    matrix levels = entry_levels(memory, &q->model->state, k);
    q->typical = k, q->rule = rule;
    find_parts(memory, q, levels);
    balance(memory, q, levels);
    scale_polynomial(&q->scaled, q->units, -1, k);
}

static bool units_suit(const state *q, double k, partition_rule rule) {
    return rule == q->rule && k <= 64 * q->typical && q->typical <= 64 * k;
}

static void move_to(arena *memory, state *q, number k) {
    q->k = k;
    write_coefficient(memory, &q->scaled, k, 0, 0, q->matrix);
}

/* Q(k) less the midpoints of `matrix`, to some 50 bits more than those have. */
static balls state_remainder(arena *memory, const state *q) {
    polynomial rest = unscaled(memory, q->model->remainder);
    rest.exponent = q->scaled.exponent, rest.k_exponent = q->scaled.k_exponent;
    scale_terms(&rest, q->units, -1);
    return add_scaled(rounding_of(memory, &q->scaled, q->k, q->matrix), exactly(1), 0,
                      coefficient(memory, &rest, q->k, 0, 0));
}

#endif
