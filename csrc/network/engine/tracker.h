/* Carries the eigenvalues' labels along k - i0, in steps over which no eigenvalue leaves its group.
 *
 * A group is one branch with its copies, or two branches that may meet on the real axis. Those two
 * lie at m ± √d, where the discriminant d is analytic. A step lets d change sign once at the most,
 * so their order and whether they are real tell which is which: the larger takes Im > 0, and the
 * one with Im > 0 comes back as the smaller. */
#ifndef SLOWFOLD_TRACKER_H
#define SLOWFOLD_TRACKER_H

#include "network/engine/decisions.h"
#include "network/engine/discriminant.h"

static inline const sf_step *head(const double *record) { return (const sf_step *)record; }

static inline const double *field(const double *record, int size, int row) {
    return record + SF_STEP_HEAD + (ptrdiff_t)row * size;
}

static inline bool is_before(number a, number b) { return difference(a, b) < 0; }

static const double *find_step(const sf_path *path, number k) {
    ptrdiff_t at = 0;
    for (ptrdiff_t count = path->count; count > 1; count -= count / 2)
        if (!is_before(k, head(path->records + path->offsets[at + count / 2])->start))
            at += count / 2;
    const double *record = path->count ? path->records + path->offsets[at] : NULL;
    return record && !is_before(k, head(record)->start) && !is_before(head(record)->end, k) ? record
                                                                                            : NULL;
}

/* The record's centres at k, times `scale`. */
static matrix predicted_centres(arena *memory, const double *record, int size, number k,
                                double scale) {
    matrix centres = zeros(memory, CENTRE_ROWS, size), term = zeros(memory, CENTRE_ROWS, size);
    number t = plus(k, negative(head(record)->start));
    t = (number){t.hi / head(record)->unit, t.lo / head(record)->unit};
    for (int m = (int)head(record)->order; m >= 0; m--) {
        FOR(row, CENTRE_ROWS)
            memcpy(ROW(term, row), field(record, size, SF_STEP_ROWS + CENTRE_ROWS * m + row),
                   sizeof(double) * size);
        for (int part = RE; part <= IM; part += 2)
            ALONG(j, centres) {
                vec hi = VEC(centres, part, j);
                double_double p = two_prod(hi, splat(t.hi)),
                              s = two_sum(p.hi, scale * VEC(term, part, j));
                vec lo = p.lo + (hi * t.lo + VEC(centres, part + 1, j) * t.hi) +
                         scale * VEC(term, part + 1, j);
                s = two_sum(s.hi, s.lo + lo);
                VEC(centres, part, j) = s.hi, VEC(centres, part + 1, j) = s.lo;
            }
    }
    return centres;
}

/* Which of a group's two branches eigenvalue j is: 1 for the one that was the larger or the upper.
 * It is 0 if their discs meet. */
static int role_of(matrix centres, const double *radius, const double *group_of, int j,
                   bool was_real) {
    int other = j;
    FOR(i, centres.columns)
        if (group_of[i] == group_of[j] &&
            centre_distance(centres, i, j) > centre_distance(centres, other, j))
            other = i;
    if (!(centre_distance(centres, other, j) > 4 * (radius[j] + radius[other])))
        return 0;
    double larger = difference(centre_part(centres, RE, j), centre_part(centres, RE, other));
    double higher = AT(centres, IM, j) - AT(centres, IM, other);
    if (fabs(higher) > fabs(larger))
        return higher > 0 ? 1 : -1;
    return (larger > 0) == was_real ? 1 : -1;
}

/* Gives each eigenvalue, in units of 2^exponent, its column in the record of a step that holds k.
 */
static bool match_step(arena *memory, const double *record, number k, matrix centres,
                       const double *radius, int exponent, int *columns) {
    SCRATCH;
    int size = centres.columns;
    if (!record || abs(exponent) > 800)
        return false;
    double scale = times_power(1, -exponent), *group_of = ARRAY(double, size);
    const double *groups = field(record, size, SF_GROUP), *roles = field(record, size, SF_ROLE);
    matrix predicted = predicted_centres(memory, record, size, k, scale),
           reach = zeros(memory, 1, size);
    ALONG(j, reach)
        VEC(reach, 0, j) = splat(-INFINITY);
    FOR(j, size)
        AT(reach, 0, j) = scale * field(record, size, SF_RADIUS)[j];
    FOR(i, size) {
        group_of[i] = -1;
        ALONG(j, reach) {
            vec allowed =
                (VEC(reach, 0, j) + radius[i]) * UPWARD + 0x1p-100 * centre_size(centres, i);
            for (uint64_t met = lane_bits(distances(centres, i, predicted, j) <= allowed); met;
                 met &= met - 1) {
                double group = groups[j + __builtin_ctzll(met)];
                if (group_of[i] >= 0 && group_of[i] != group)
                    return false;
                group_of[i] = group;
            }
        }
        if (group_of[i] < 0)
            return false;
    }
    bool *taken = ARRAY(bool, size);
    FOR(i, size) {
        int leader = (int)group_of[i], role = 0, j = 0;
        if (roles[leader] && !(role = role_of(centres, radius, group_of, i,
                                              field(record, size, SF_WAS_REAL)[leader])))
            return false;
        while (j < size && (taken[j] || groups[j] != leader || roles[j] != role))
            j++;
        if (j == size)
            return false;
        taken[j] = true, columns[i] = j;
    }
    return true;
}

static bool label_from(arena *memory, const double *record, number k, matrix centres,
                       const double *radius, int exponent, int *labels) {
    if (!match_step(memory, record, k, centres, radius, exponent, labels))
        return false;
    FOR(j, centres.columns)
        labels[j] = (int)field(record, centres.columns, SF_LABEL)[labels[j]];
    return true;
}

/* Two eigenvalues that are nearly a Jordan block have a poor basis, from which steps are short. So
 * they stay one group, and are found as m ± √d. */
static void part_pairs(arena *memory, point *p) {
    const grouping *g = p->series.groups;
    spectrum *s = &p->values;
    FOR(a, s->is_counted ? 0 : g->size) {
        int b = g->next[a];
        if (a >= b || g->next[b] != a || !is_own_mirror(g, a) || group_size(&s->overlaps, a) != 2)
            continue;
        discriminant d;
        find_discriminant(memory, &p->series, a, &d);
        double square = d.series.terms[0], root = sqrt(fabs(square)), slack = p->discs.slack[a];
        double radius = discriminant_error(&d, slack, 0) / root + slack + 0x1p-98 * d.sizes[0];
        if (!(64 * radius < root &&
              64 * root < lesser(d.norms[0], closest_gap(p->series.base, s->centres[0], g))))
            continue;
        number mean = centre_part(s->centres[0], RE, a);
        FOR(side, 2) {
            int j = side ? b : a;
            number offset = exactly(side ? -root : root);
            set_centre(s->centres[0], j, square > 0 ? plus(mean, offset) : mean,
                       square > 0 ? exactly(0) : offset);
            set_alone(&s->overlaps, j), s->radius[j] = radius;
            s->overlaps.mate[j] = square > 0 ? j : a + b - j;
        }
    }
}

/* The distinct eigenvalues, if each is proven to be one branch and its copies. */
static bool find_branches(arena *memory, point *p, grouping *branches) {
    part_pairs(memory, p);
    const grouping *g = &p->values.overlaps;
    *branches = p->values.overlaps;
    FOR(j, p->values.is_counted ? 0 : g->size) {
        if (!is_alone(g, j))
            return false;
        FOR(i, j)
            if (!(centre_distance(p->values.centres[0], i, j) >
                  4 * (p->values.radius[i] + p->values.radius[j])))
                return false;
    }
    return true;
}

/* Joins each two branches that are each other's nearest, and are real or conjugate. */
static grouping pair_branches(arena *memory, matrix centres, const grouping *branches,
                              double *roles) {
    int size = branches->size;
    grouping groups = copy_grouping(memory, branches);
    matrix gaps = zeros(memory, size, size);
    FOR(j, size)
        FOR(i, size)
            AT(gaps, j, i) = centre_distance(centres, i, j);
    const int *nearest = nearest_groups(memory, branches, gaps);
    FOR(a, size) {
        int b = nearest[a];
        bool are_real = is_own_mirror(branches, a) && is_own_mirror(branches, b);
        if (a < b && nearest[b] == a && group_size(branches, a) == group_size(branches, b) &&
            (are_real || together(branches, branches->mate[a], b))) {
            int part = are_real ? RE : IM;
            double role =
                difference(centre_part(centres, part, a), centre_part(centres, part, b)) > 0 ? 1
                                                                                             : -1;
            EACH_MEMBER(j, branches, a)
                roles[j] = role;
            EACH_MEMBER(j, branches, b)
                roles[j] = -role;
            splice(&groups, a, b);
        }
    }
    return groups;
}

/* How far from t = 0 a discriminant is proven to change sign once at the most. Its block is known
 * to within `slack` in the disc of radius `reach`, so Cauchy's estimate bounds the error of its
 * slope. */
static double reach_of_one_fold(const discriminant *whole, double slack, double reach) {
    const scalar_series *d = &whole->series;
    double bend = 0;
    for (int m = d->degree; m >= 2; m--)
        bend = bend * reach + m * (m - 1) * fabs(d->terms[m]);
    double error = discriminant_error(whole, slack, reach), edge = 0.8 * reach,
           slope_error = error / (reach - edge), t = 0;
    bool has_folded = false;
    FOR(piece, 48) {
        double value = 0, slope = 0;
        for (int m = d->degree; m >= 0; m--)
            slope = slope * t + value, value = value * t + d->terms[m];
        double room = fabs(value) - error, away = value > 0 ? slope : -slope;
        double monotone =
            lesser(edge - t, 0.9 * (fabs(slope) - slope_error) / (bend + TINY * TINY));
        /* The positive root of room + away s - bend s²/2, without cancellation. */
        double root = sqrt(away * away + 2 * bend * room);
        double signed_for = room <= 0  ? 0
                            : away < 0 ? 2 * room / (root - away)
                                       : (root + away) / bend;
        if (!has_folded && monotone > 2 * signed_for)
            t += monotone, has_folded = true;
        else if (!(signed_for * 0.9 < reach - t))
            return room > 0 ? reach : t;
        else if (t += 0.9 * signed_for, signed_for < 0x1p-7 * t || !signed_for)
            break;
    }
    return t;
}

/* The longest stretch of t from 0 that is proven, and the discs' radii on it. */
static double longest_stretch(arena *memory, const expansion *e, const double *roles,
                              double *radius) {
    int size = e->groups->size, folds = 0, *leaders = ARRAY(int, size);
    FOR(j, size)
        if (roles[j] && e->groups->leader[j] == j)
            leaders[folds++] = j;
    discriminant *each = take(memory, sizeof(discriminant) * folds);
    FOR(fold, folds)
        find_discriminant(memory, e, leaders[fold], each + fold);
    double best = 0;
    for (double reach = 1; reach > 0x1p-6 && reach > 1.2 * best; reach *= 0.7) {
        SCRATCH;
        discs d;
        if (!enclose(memory, e, reach, ALL_APART, &d))
            continue;
        double length = reach;
        FOR(fold, folds)
            length = lesser(length, reach_of_one_fold(each + fold, d.slack[leaders[fold]], reach));
        if (length > best)
            best = length, memcpy(radius, d.radius, sizeof(double) * size);
    }
    return best;
}

/* Where the tracker stands: a basis whose columns are labelled. */
typedef struct {
    int *labels, *columns; /* each column's label, and its place in the last record */
    grouping branches;
    matrix centres;
} station;

static bool arrive(arena *memory, basis *b, const sf_facts *facts, const double *record, number k,
                   station *here) {
    int size = b->q.size;
    EACH_BASIS(b, k, AT_EVERY_K) {
        SCRATCH;
        point p;
        grouping branches;
        /* Branches that are very close are followed only from a basis that is as good as can be. */
        if (!enclose_values(memory, b, facts, &p) || !find_branches(memory, &p, &branches) ||
            (closest_gap(b, p.values.centres[0], &branches) < 0x1p-20 && b->change > 0x1p-50 &&
             !has_converged(b)) ||
            !match_step(memory, record, k, p.values.centres[0], p.values.radius,
                        b->q.scaled.exponent, here->columns))
            continue;
        FOR(j, size) {
            here->labels[j] = (int)field(record, size, SF_LABEL)[here->columns[j]];
            here->branches.mate[j] = branches.mate[j];
            here->branches.leader[j] = branches.leader[j],
            here->branches.next[j] = branches.next[j];
        }
        assign(here->centres, p.values.centres[0]);
        return true;
    }
    return false;
}

static void write_step(const expansion *e, const station *here, const double *roles,
                       const double *radius, double *record) {
    int size = e->groups->size;
    double scale = times_power(1, e->base->q.scaled.exponent), *rows = record + SF_STEP_HEAD;
    FOR(j, size) {
        double moduli = 0;
        for (int m = 0; m <= e->order; m++) {
            moduli += centre_size(e->centres[m], j);
            FOR(row, CENTRE_ROWS)
                rows[(SF_STEP_ROWS + CENTRE_ROWS * m + row) * size + j] =
                    scale * AT(e->centres[m], row, j);
        }
        rows[SF_LABEL * size + j] = here->labels[j];
        rows[SF_GROUP * size + j] = e->groups->leader[j];
        rows[SF_ROLE * size + j] = roles[j];
        rows[SF_WAS_REAL * size + j] = is_own_mirror(&here->branches, j);
        rows[SF_FOLDS * size + j] = false;
        rows[SF_RADIUS * size + j] = scale * (radius[j] + 0x1p-98 * moduli);
    }
}

/* The guess for the step's end. */
static void predict_basis(arena *memory, const expansion *e, double t, basis *b) {
    for (int m = 1; m <= e->order; m++)
        add_multiple(b->right.hi, pow(t, m), e->right[m].hi);
    assign(b->left.approximate, inverse(memory, flush(b->right.hi)));
    b->last_move = 0;
}

static double first_unit(const basis *b, const grouping *groups) {
    return b->q.k.hi ? b->q.k.hi / 8
                     : times_power(closest_gap(b, b->centres, groups), b->q.scaled.k_exponent);
}

/* One step on from where the basis stands, which is the end of `previous`. */
static bool track(arena *memory, basis *b, const sf_facts *facts, station *here,
                  const double *previous, double limit, double *record) {
    SCRATCH;
    int size = b->q.size;
    number start = b->q.k;
    double *roles = ARRAY(double, size), *radius = ARRAY(double, size), length = 0;
    grouping groups = pair_branches(memory, here->centres, &here->branches, roles);
    bool has_jordan_pair = false;
    FOR(j, size) {
        if (!together(&groups, j, b->groups.leader[j]))
            return false;
        has_jordan_pair |= !together(&here->branches, j, b->groups.leader[j]);
        groups.mate[j] = b->groups.mate[j];
    }
    double last = difference(head(previous)->end, head(previous)->start);
    double unit = last ? 4 * last : first_unit(b, &groups),
           left = difference(exactly(limit), start);
    if (unit < start.hi / 16 && balance_columns(memory, b, &groups, unit) && !measure(memory, b))
        return b->is_warm = false;
    /* Branches side by side are told apart only by many terms. */
    double gap = closest_gap(b, here->centres, &here->branches);
    int order = (int)lesser(SF_MOST_ORDER, greater(2, (has_jordan_pair ? -0.6 : -0.4) * log2(gap)));
    for (unit = times_power(1, exponent_of(lesser(unit, 2 * left))); !length;
         unit *= length ? 1 : 0x1p-6) {
        SCRATCH;
        expansion e;
        if (!(unit > greater(0x1p-80 * start.hi, 0x1p-900)) || abs(b->q.scaled.exponent) > 800)
            return false;
        expand(memory, &e, b, &groups, unit, order, 0, has_jordan_pair ? gap * gap : gap);
        if ((length = unit * longest_stretch(memory, &e, roles, radius))) {
            write_step(&e, here, roles, radius, record);
            predict_basis(memory, &e, lesser(length, left) / unit, b);
        }
    }
    sf_step *step = (sf_step *)record;
    FOR(attempt, 3) { /* an end may fall where the point cannot be settled */
        number end = length >= left ? exactly(limit) : plus(start, exactly(length));
        if (length < left && length > 0x1p-40 * start.hi)
            end = exactly(nextafter(end.hi, 0));
        *step = (sf_step){start, end, unit, order};
        if (arrive(memory, b, facts, record, end, here)) {
            double *rows = record + SF_STEP_HEAD;
            FOR(j, size) {
                bool was_real = rows[SF_WAS_REAL * size + here->columns[j]];
                rows[SF_FOLDS * size + here->columns[j]] =
                    was_real != is_own_mirror(&here->branches, j);
            }
            return true;
        }
        length = 0.7 * lesser(length, left);
    }
    return false;
}

#endif
