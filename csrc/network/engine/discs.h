/* Discs about an expansion's centres that hold the eigenvalues, for every complex |t| <= reach.
 *
 * Gershgorin's (1931) discs of two groups must not meet. A group's own then shrink to second order,
 * by scaling its columns against the rest (Wilkinson 1965, chapter 2). */
#ifndef SLOWFOLD_DISCS_H
#define SLOWFOLD_DISCS_H

#include "network/engine/expansion.h"

typedef struct {
    const expansion *series;
    double reach;
    matrix error;      /* bounds V(t)⁻¹ Q(t) V(t) - B(t) */
    matrix beyond;     /* that, and B(t) less its centres */
    matrix gaps;       /* lower bounds on the distances between centres */
    double *radius;    /* a group's eigenvalues lie within this of its centres */
    double *slack;     /* they are those of a block within this of B(t)'s, in the maximum norm */
    double *own_slack; /* the same for the diagonal alone, which is all that a trace sees */
    int clash[2];      /* two columns whose discs met */
} discs;

static bool bound_error(arena *memory, discs *d) {
    const expansion *e = d->series;
    d->error = e->noise;
    if (!e->order)
        return true;
    int size = e->groups->size;
    double power = 1, worst = 0, *growth = ARRAY(double, size);
    for (int m = 1; m <= e->order; m++) {
        power *= d->reach;
        FOR(i, size)
            growth[i] += power * AT(e->growth, m, i);
    }
    FOR(i, size)
        worst = greater(growth[i], worst) + 0 * growth[i];
    FOR(i, size)
        growth[i] *= UPWARD / (1 - worst);
    d->error = copy(memory, e->noise);
    add_multiple(d->error, power * d->reach, e->lead);
    add_multiple(d->error, power * d->reach * d->reach, e->tail);
    add_defects(d->error, NULL, growth, e->base->q.parts);
    return worst < 0.75;
}

static matrix least_gaps(arena *memory, const expansion *e, double reach) {
    int size = e->groups->size;
    matrix gaps = unset(memory, size, size);
    FOR(i, size)
        ALONG(j, gaps) {
            vec motion = splat(0);
            for (int m = e->order; m > 0; m--)
                motion = reach * (motion + distances(e->centres[m], i, e->centres[m], j));
            VEC(gaps, i, j) =
                distances(e->centres[0], i, e->centres[0], j) * (2 - UPWARD) - motion * UPWARD;
        }
    return gaps;
}

static void take_group_maxima(const grouping *g, double *values) {
    FOR(j, g->size)
        values[g->leader[j]] = greater(values[g->leader[j]], values[j]);
    FOR(j, g->size)
        values[j] = values[g->leader[j]];
}

/* Each gap to a group becomes that to its nearest member. */
static void take_nearest_members(const grouping *g, matrix gaps) {
    FOR(j, g->size)
        if (g->leader[j] == j && !is_alone(g, j))
            FOR(i, g->size) {
                double least = INFINITY;
                EACH_MEMBER(member, g, j)
                    least = lesser(least, AT(gaps, i, member));
                EACH_MEMBER(member, g, j)
                    AT(gaps, i, member) = least;
            }
}

typedef enum {
    WITHIN_PARTS, /* different parts have nothing to do with each other */
    ALL_APART,
    SIDES_APART /* the groups are wide, so each disc is only Gershgorin's own */
} separation;

static bool enclose(arena *memory, const expansion *e, double reach, separation rule, discs *d) {
    const grouping *g = e->groups;
    int size = g->size;
    *d = (discs){.series = e, .reach = reach, .clash = {-1, -1}};
    if (!bound_error(memory, d))
        return false;
    d->beyond = copy(memory, d->error), d->gaps = least_gaps(memory, e, reach);
    double power = 1;
    for (int m = 0; m <= e->order; m++, power *= reach)
        add_coupling(d->beyond, power, e->blocks[m], g);

    enum { LEADER, PART, WHOLE, INSIDE, OWN_ERROR, OUTSIDE, TILT, ROWS };
    matrix of = zeros(memory, ROWS, size);
    ALONG(j, of)
        VEC(of, PART, j) = splat(-1);
    FOR(j, size)
        AT(of, LEADER, j) = g->leader[j],
                       AT(of, PART, j) = rule != WITHIN_PARTS ? 0 : column_part(e->base, j);
    double total = 0;
    FOR(i, size) {
        vec outside = splat(0);
        ALONG(j, of)
            outside += or_zero(VEC(of, LEADER, j) != (double)g->leader[i], VEC(d->beyond, i, j));
        EACH_MEMBER(j, g, i)
            AT(of, INSIDE, i) += AT(d->beyond, i, j), AT(of, OWN_ERROR, i) += AT(d->error, i, j);
        AT(of, OUTSIDE, i) = lane_sum(outside);
        total += AT(of, WHOLE, i) = (AT(of, INSIDE, i) + AT(of, OUTSIDE, i)) * UPWARD;
    }
    if (rule != SIDES_APART) {
        for (int row = WHOLE; row <= OUTSIDE; row++)
            take_group_maxima(g, ROW(of, row));
        take_nearest_members(g, d->gaps);
    }
    FOR(i, size)
        ALONG(j, of) {
            mask other = (VEC(of, LEADER, j) != (double)g->leader[i]) &
                         (VEC(of, PART, j) == AT(of, PART, i));
            vec room = VEC(d->gaps, i, j) - UPWARD * (VEC(of, WHOLE, j) + AT(of, WHOLE, i));
            uint64_t met = lane_bits(other & ~(room > 0));
            if (met) {
                d->clash[0] = i, d->clash[1] = j + __builtin_ctzll(met);
                return false;
            }
            VEC(of, TILT, j) =
                larger(VEC(of, TILT, j), or_zero(other, VEC(d->beyond, i, j) / room));
        }
    take_group_maxima(g, ROW(of, TILT));
    d->radius = ARRAY(double, size), d->slack = ARRAY(double, size),
    d->own_slack = ARRAY(double, size);
    FOR(j, size) {
        double tilt = rule == SIDES_APART ? 1 : group_size(g, j) * greater(AT(of, TILT, j), TINY);
        tilt = lesser(1, tilt * UPWARD);
        d->radius[j] = (AT(of, INSIDE, j) + tilt * AT(of, OUTSIDE, j)) * UPWARD;
        d->slack[j] = (AT(of, OWN_ERROR, j) + tilt * AT(of, OUTSIDE, j)) * UPWARD;
        d->own_slack[j] = (AT(d->error, j, j) + tilt * AT(of, OUTSIDE, j)) * UPWARD;
    }
    return isfinite(total);
}

/* One disc for each eigenvalue, about a series in t. */
typedef struct {
    int order;
    double reach;
    matrix centres[SF_MOST_ORDER + 1];
    double *radius;
    grouping overlaps; /* joins the discs that meet at t = 0, once there are facts */
    bool is_counted;   /* each of those is one eigenvalue, however many times over */
    int traced;        /* a real eigenvalue that `part_by_trace` found, or -1 */
} spectrum;

static double motion(const spectrum *s, int i, int j, int part, double sign) {
    double sum = 0;
    for (int m = s->order; m > 0; m--) {
        number other = j < 0 ? exactly(0) : centre_part(s->centres[m], part, j);
        other = sign < 0 ? negative(other) : other;
        sum = s->reach * (sum + fabs(difference(centre_part(s->centres[m], part, i), other)));
    }
    return sum * UPWARD;
}

/* Bounds on the larger of the real and imaginary parts' sizes. */
static double size_bound(const spectrum *s, int j, double side) {
    double re = fabs(AT(s->centres[0], RE, j)) + side * motion(s, j, -1, RE, 1);
    double im = fabs(AT(s->centres[0], IM, j)) + side * motion(s, j, -1, IM, 1);
    return greater(0, greater(re, im) * (1 + side * 0x1p-40) + side * s->radius[j] * UPWARD);
}

static inline bool is_zero(const spectrum *s, int j) { return size_bound(s, j, 1) == 0; }

/* The discs as they are. It takes all of a group's to be sure of holding any one eigenvalue. */
static spectrum loose_spectrum(const discs *d) {
    spectrum s = {.order = d->series->order, .reach = d->reach, .radius = d->radius, .traced = -1};
    for (int m = 0; m <= s.order; m++)
        s.centres[m] = d->series->centres[m];
    return s;
}

static void centre_on_mean(spectrum *s, const grouping *g, int leader, double *slack) {
    double power = 1, spread = 0, rounding = 0, count = group_size(g, leader);
    for (int m = 0; m <= s->order; m++, power *= s->reach) {
        matrix c = s->centres[m];
        number re = exactly(0), im = exactly(0);
        double widest = 0;
        EACH_MEMBER(j, g, leader) {
            re = plus(re, centre_part(c, RE, j)), im = plus(im, centre_part(c, IM, j));
            rounding += 2 * FINE_ROUNDOFF * power * centre_size(c, j);
        }
        re = over(re, exactly(count));
        im = is_own_mirror(g, leader) ? exactly(0) : over(im, exactly(count));
        EACH_MEMBER(j, g, leader) {
            widest = greater(widest, fabs(difference(centre_part(c, RE, j), re)) +
                                         fabs(difference(centre_part(c, IM, j), im)));
            set_centre(c, j, re, im);
        }
        spread += power * widest;
    }
    EACH_MEMBER(j, g, leader)
        s->radius[j] = (s->radius[j] + spread + rounding) * UPWARD, slack[j] += rounding;
}

/* Each group in one disc about its mean. A mean is well conditioned, as it is a trace. So where the
 * facts show a group to be a single eigenvalue, even a defective one, its disc is that of the mean.
 */
static spectrum spectrum_of(arena *memory, const discs *d, const sf_facts *facts) {
    const grouping *g = d->series->groups;
    int size = g->size, distinct = 0, near_zero = 0;
    spectrum s = loose_spectrum(d);
    double *slack = memcpy(ARRAY(double, size), d->slack, sizeof(double) * size);
    s.radius = memcpy(ARRAY(double, size), d->radius, sizeof(double) * size);
    for (int m = 0; m <= s.order; m++)
        s.centres[m] = copy(memory, s.centres[m]);
    FOR(j, size)
        if (g->leader[j] == j && !is_alone(g, j))
            centre_on_mean(&s, g, j, slack);
    s.overlaps = copy_grouping(memory, g);
    bool *may_be_zero = ARRAY(bool, size);
    FOR(j, size)
        near_zero += may_be_zero[j] = centre_size(s.centres[0], j) <= 1.5 * s.radius[j];
    if (facts->distinct && facts->distinct < size) {
        FOR(j, size)
            FOR(i, j)
                if (centre_distance(s.centres[0], i, j) <= 1.5 * (s.radius[i] + s.radius[j]))
                    join(&s.overlaps, i, j);
        FOR(j, size)
            distinct += s.overlaps.leader[j] == j;
        if ((s.is_counted = distinct == facts->distinct))
            s.radius = slack;
    }
    FOR(j, size)
        if (may_be_zero[j] && near_zero == facts->zeros) {
            s.radius[j] = 0;
            for (int m = 0; m <= s.order; m++)
                set_centre(s.centres[m], j, exactly(0), exactly(0));
        }
    return s;
}

/* A group that holds the exact zeros and one more eigenvalue has that one for its trace, however
 * near they are to a Jordan block. Its columns then no longer match its centres. */
static void part_by_trace(const discs *d, const sf_facts *facts, spectrum *s) {
    const grouping *g = d->series->groups;
    int near_zero = 0, last = 0;
    FOR(j, facts->zeros && !s->is_counted ? g->size : 0)
        if (centre_size(s->centres[0], j) <= 1.5 * s->radius[j])
            near_zero++, last = j;
    if (!near_zero || near_zero != facts->zeros + 1 || group_size(g, last) != near_zero)
        return;
    EACH_MEMBER(j, g, last)
        if (g->mate[j] != j)
            return;
    double radius = 0, power = 1;
    for (int m = 0; m <= s->order; m++, power *= s->reach) {
        number trace = exactly(0);
        EACH_MEMBER(j, g, last) {
            trace = plus(trace, centre_part(d->series->centres[m], RE, j));
            radius += near_zero * FINE_ROUNDOFF * power * centre_size(d->series->centres[m], j);
            set_centre(s->centres[m], j, exactly(0), exactly(0));
        }
        set_centre(s->centres[m], last, trace, exactly(0));
    }
    EACH_MEMBER(j, g, last)
        radius += d->own_slack[j], s->radius[j] = 0, set_alone(&s->overlaps, j);
    s->radius[s->traced = last] = radius * UPWARD;
}

/* The enclosures of one basis at its own k. */
typedef struct {
    expansion series;
    discs discs;
    spectrum values;
} point;

static bool enclose_point(arena *memory, const basis *b, const sf_facts *facts, point *p) {
    start_expansion(&p->series, b, &b->groups);
    if (!enclose(memory, &p->series, 0, WITHIN_PARTS, &p->discs))
        return false;
    p->values = spectrum_of(memory, &p->discs, facts);
    return true;
}

/* For those who need the eigenvalues, and not their columns. */
static bool enclose_values(arena *memory, const basis *b, const sf_facts *facts, point *p) {
    return enclose_point(memory, b, facts, p) &&
           (part_by_trace(&p->discs, facts, &p->values), true);
}

#endif
