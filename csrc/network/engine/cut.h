/* How the eigenvalues at one k stand to a cut: the imaginary axis, or the place in order after the
 * first `count`, with rigid modes passed over. This chooses the groups with which ranges.h then
 * proves something. */
#ifndef SLOWFOLD_CUT_H
#define SLOWFOLD_CUT_H

#include "network/engine/discriminant.h"
#include "network/engine/order.h"

enum { RIGID, BEFORE, ACROSS, AFTER }; /* a cut that goes across conjugates or copies parts them */
enum { NO_IMAGE = -1, MANY_IMAGES = -2 };

typedef struct {
    const sf_facts *facts;
    int count;       /* 0 for the imaginary axis */
    bool by_modulus; /* lowest order, and not slowest */
    bool by_height;  /* real parts or moduli may tie for no reason that the facts give */
} question;

typedef struct {
    const basis *base;
    question asked;
    int zeros; /* discs that are just 0 */
    point at;
    grouping branches; /* with their copies, or else clusters that the basis has not parted */
    int *image;        /* the branch that is each one's reflection in the spectrum's axis */
    int *side;
    double *margin; /* how far each may stray, roughly */
} cut;

static scalar_series discriminant_of(arena *memory, const expansion *e, int leader, double reach,
                                     double slack) {
    discriminant d;
    find_discriminant(memory, e, leader, &d);
    d.series.error = discriminant_error(&d, slack, reach);
    return d.series;
}

/* At this k alone there may be more zeros than the facts say. */
static inline bool is_always_zero(const cut *c, int j) {
    return c->zeros == c->asked.facts->zeros && is_zero(&c->at.values, j);
}

/* Whether its branch is proven to be one eigenvalue, however many times over. */
static inline bool is_one_branch(const cut *c, int j) {
    return is_alone(&c->branches, j) || c->at.values.is_counted || is_always_zero(c, j);
}

/* If as many discs meet a reflected one as the facts say, each holds an image of the other's
 * eigenvalue, and does at every k. The axis is Re λ = 0, or in slowest order the mean. */
static void find_images(cut *c) {
    const spectrum *s = &c->at.values;
    int size = c->branches.size, found = 0;
    number axis = exactly(0);
    double doubt = 0;
    FOR(j, c->asked.count && !c->asked.by_modulus ? size : 0) {
        axis = plus(axis, over(centre_part(c->base->centres, RE, j), exactly(size / 2.0)));
        doubt += 2 * AT(c->base->error, j, j) / size + 0x1p-100 * centre_size(c->base->centres, j);
    }
    FOR(a, size) {
        number image = plus(axis, negative(centre_part(s->centres[0], RE, a)));
        c->image[a] = NO_IMAGE;
        FOR(b, c->asked.facts->mirrored ? size : 0) {
            interval height = excess(s, a, b, IM, 1);
            double apart = fabs(difference(image, centre_part(s->centres[0], RE, b)));
            int other = c->branches.leader[b];
            if (height.low <= 0 && 0 <= height.high &&
                apart <= 2 * (s->radius[a] + s->radius[b] + doubt))
                c->image[a] = c->image[a] == NO_IMAGE || c->image[a] == other ? other : MANY_IMAGES;
        }
        found += c->image[a] != NO_IMAGE;
    }
    FOR(a, found == c->asked.facts->mirrored ? 0 : size)
        c->image[a] = NO_IMAGE;
}

/* Once something grows, the rest need only keep out of its way. */
static void cut_at_axis(cut *c, const bool *rigid) {
    const spectrum *s = &c->at.values;
    matrix values = s->centres[0];
    int top = -1;
    FOR(j, values.columns) {
        c->side[j] = rigid && rigid[j] ? RIGID : AT(values, RE, j) > s->radius[j] ? BEFORE : AFTER;
        if (c->side[j] != RIGID && (top < 0 || AT(values, RE, j) > AT(values, RE, top)))
            top = j;
    }
    FOR(j, values.columns) {
        double away = lesser(centre_distance(values, j, top),
                             centre_distance(values, j, c->branches.mate[top]));
        c->margin[j] = c->side[j] == RIGID      ? INFINITY
                       : c->side[top] == BEFORE ? greater(away, AT(values, RE, top))
                                                : -AT(values, RE, j);
    }
}

/* The centres, with `kin` numbers that are shared by conjugates and copies. */
static matrix parted_centres(arena *memory, const cut *c, int *kin) {
    const grouping *g = &c->branches;
    matrix values = copy(memory, c->at.values.centres[0]);
    int size = g->size;
    FOR(j, size)
        kin[j] = g->leader[j] < g->leader[g->mate[j]] ? g->leader[j] : g->leader[g->mate[j]];
    FOR(j, size) /* two that are about to meet are still one block */
        if (g->leader[j] == j && !is_one_branch(c, j) && is_own_mirror(g, j) &&
            group_size(g, j) == 2) {
            double d = discriminant_of(memory, &c->at.series, j, 0, 0).terms[0];
            EACH_MEMBER(i, g, j) {
                double root = i == j ? sqrt(fabs(d)) : -sqrt(fabs(d));
                set_centre(values, i, plus(centre_part(values, RE, i), exactly(d > 0 ? root : 0)),
                           exactly(d > 0 ? 0 : root));
                kin[i] = d > 0 ? i : j;
            }
        }
    return values;
}

/* Places the `first` before the cut, and returns how many sets of kin that parts. */
static int place_sides(arena *memory, cut *c, const int *kin, const bool *first,
                       const bool *rigid) {
    int size = c->branches.size, *held = ARRAY(int, size), parted = 0;
    FOR(j, size)
        held[kin[j]] |= 1 << first[j];
    FOR(j, size) {
        c->side[j] = rigid && rigid[j]   ? RIGID
                     : held[kin[j]] == 3 ? ACROSS
                     : first[j]          ? BEFORE
                                         : AFTER;
        c->margin[j] = c->side[j] == ACROSS ? 0 : INFINITY;
        parted += held[j] == 3;
    }
    return parted;
}

/* False if the centres are too close to give an order: a true one parts one mode at the most. */
static bool place_cut(arena *memory, cut *c) {
    question *asked = &c->asked;
    int size = c->branches.size, *kin = ARRAY(int, size), parted = 0;
    matrix values = parted_centres(memory, c, kin);
    const bool *rigid = guess_rigid(memory, values, c->base->q.model->rigid);
    if (rigid && (parted = place_sides(memory, c, kin, rigid, NULL))) {
        if (!asked->count)
            return false;
        asked->by_modulus = true; /* nothing is valid while this cut stays as it is */
        FOR(j, size)
            c->image[j] = NO_IMAGE;
    } else if (asked->count)
        parted =
            place_sides(memory, c, kin,
                        guess_first(memory, values, asked->count, asked->by_modulus, rigid), rigid);
    else
        cut_at_axis(c, rigid);
    FOR(j, size)
        FOR(i, size) {
            bool is_rigid = c->side[i] == RIGID || c->side[j] == RIGID;
            if (c->side[i] != c->side[j] && (is_rigid || asked->count))
                c->margin[j] = lesser(
                    c->margin[j], is_rigid || asked->by_modulus
                                      ? fabs(centre_modulus(values, i) - centre_modulus(values, j))
                                      : fabs(AT(values, RE, i) - AT(values, RE, j)));
        }
    return parted <= 1;
}

static bool find_cut(arena *memory, const basis *b, question asked, cut *c) {
    int size = b->q.size;
    *c = (cut){.base = b,
               .asked = asked,
               .image = ARRAY(int, size),
               .side = ARRAY(int, size),
               .margin = ARRAY(double, size)};
    if (!enclose_point(memory, b, asked.facts, &c->at))
        return false;
    c->branches = c->at.values.overlaps;
    FOR(j, size)
        c->zeros += is_zero(&c->at.values, j);
    for (int j = 0, zero = -1; j < size; j++)
        if (is_always_zero(c, j))
            join(&c->branches, zero = zero < 0 ? j : zero, j);
    find_images(c);
    return place_cut(memory, c);
}

/* Whether a trace or a discriminant can tell what these two branches do together. */
static bool make_a_pair(const cut *c, int a, int b) {
    const grouping *g = &c->branches;
    if ((c->side[a] == RIGID) != (c->side[b] == RIGID))
        return false;
    if (!c->asked.count && (is_always_zero(c, a) || is_always_zero(c, b)))
        return true;
    if (!c->asked.count && c->side[a] != c->side[b] && c->image[a] != b)
        return false;
    bool are_closed = (is_own_mirror(g, a) && is_own_mirror(g, b)) || together(g, g->mate[a], b) ||
                      (c->image[a] == a && c->image[b] == b) ||
                      (c->image[a] == b && (!c->asked.count || c->asked.by_modulus));
    return are_closed && is_one_branch(c, a) && is_one_branch(c, b) &&
           group_size(g, a) == group_size(g, b);
}

/* Joins the branches that a change of `unit` in k would mix, where that costs no margin. */
static grouping group_for_step(arena *memory, const cut *c, double unit) {
    const basis *b = c->base;
    const grouping *g = &c->branches;
    grouping groups = copy_grouping(memory, g);
    SCRATCH;
    int size = g->size;
    balls moved = zero_balls(memory, size, size);
    for (int power = 1; power <= b->q.model->state.degree; power++)
        accumulate(moved, 1, coefficient(memory, &b->q.scaled, b->q.k, unit, power), b->right,
                   &b->q.inner, PLAIN);
    complex_matrix z =
        to_complex(memory, product(memory, b->left.approximate, moved.hi), g->mate, g->mate);
    matrix mixing = zeros(memory, size, size), gaps = least_gaps(memory, &c->at.series, 0);
    add_moduli(mixing, z);
    bool *is_parted = ARRAY(bool, size);
    FOR(i, size) /* becomes half the gap below which two would mix */
        FOR(j, i)
            AT(mixing, i, j) = AT(mixing, j, i) = AT(mixing, i, j) + AT(mixing, j, i) +
                                                  c->at.discs.radius[i] + c->at.discs.radius[j] +
                                                  fabs(AT(z.re, i, i) - AT(z.re, j, j)) +
                                                  fabs(AT(z.im, i, i) - AT(z.im, j, j));
    const int *nearest = nearest_groups(memory, g, gaps);
    FOR(i, size) {
        int j = nearest[i];
        if (i < j && nearest[j] == i && AT(gaps, i, j) < 2 * AT(mixing, i, j) &&
            make_a_pair(c, i, j))
            join(&groups, i, j);
    }
    FOR(j, size)
        is_parted[groups.leader[j]] |= c->side[j] != c->side[groups.leader[j]];
    FOR(j, size)
        is_parted[j] = is_parted[groups.leader[j]];
    FOR(i, size)
        FOR(j, is_parted[i] ? 0 : i)
            if (c->side[i] == c->side[j] && !is_parted[j] &&
                AT(gaps, i, j) < lesser(c->margin[i], c->margin[j]) / 4 &&
                AT(gaps, i, j) < 2 * AT(mixing, i, j))
                join(&groups, i, j);
    return groups;
}

#endif
