/* Proves on an interval about one k that a model is stable, or that its first modes stand apart
 * from the rest; or that this is not so.
 *
 * The discs hold for complex t, but are read for real t alone. There each condition is that some
 * polynomial stays above its error, so an interval can reach almost to a threshold. */
#ifndef SLOWFOLD_RANGES_H
#define SLOWFOLD_RANGES_H

#include "network/engine/cut.h"

#define TIE (6 * EPS)           /* real parts further apart do not tie, however they are rounded */
#define SURE_TIE (1.25 * EPS)   /* these tie, and so do any two that tie with a third */
#define MODULUS_TIE (7.5 * EPS) /* the same two for moduli, which take more rounding */
#define SURE_MODULUS_TIE (0.5 * EPS)
#define IGNORED (2 * EPS) /* of Im λ: unless ties are exact, a real part that counts as 0 */

enum { STEP_ORDER = 3, TIED_STEP_ORDER = 12 };

static const interval NOWHERE = {INFINITY, -INFINITY};

static inline bool is_nowhere(interval t) { return !(t.low <= t.high); }

/* How far from 0, in this direction, p stays above `floor`. Each move is by a lower parabola. */
static double positive_run(const scalar_series *p, double floor, double direction, double limit) {
    double bend = TINY * TINY, t = 0, curve = 0;
    for (int m = p->degree; m >= 2; m--)
        curve = curve * limit + m * (m - 1) * fabs(p->terms[m]);
    bend += curve * UPWARD;
    FOR(move, 40) {
        double value = 0, slope = 0;
        for (int m = p->degree; m >= 0; m--)
            slope = slope * direction * t + value, value = value * direction * t + p->terms[m];
        double room = value - floor, away = direction * slope;
        if (!(room > 0))
            break;
        double root = hypot(away, sqrt(2 * bend) * sqrt(room));
        double length = (away < 0 ? 2 * room / (root - away) : (root + away) / bend) * (2 - UPWARD);
        if (!(length > 0x1p-50 * t))
            break;
        if ((t += length) >= limit)
            return limit;
    }
    return t;
}

/* The part of `t`, about 0, on which sign p > least. */
static interval where_above(scalar_series p, double sign, double least, interval t) {
    if (is_nowhere(t))
        return t;
    double reach = widest(t), change = 0;
    for (int m = p.degree; m >= 0; m--)
        p.terms[m] *= sign, change = m ? reach * (change + fabs(p.terms[m])) : change;
    double floor = least + p.error + 0x1p-46 * (fabs(p.terms[0]) + change + fabs(least) + p.error);
    if (!(p.terms[0] > floor && change < INFINITY))
        return NOWHERE;
    if (p.terms[0] - change > floor)
        return t;
    return (interval){-positive_run(&p, floor, -1, -t.low), positive_run(&p, floor, 1, t.high)};
}

static inline interval either(interval a, interval b) {
    return (interval){lesser(a.low, b.low), greater(a.high, b.high)};
}

typedef struct {
    int size, zeros;
    bool is_single, is_pair; /* one branch; two, whose discriminant is real */
    bool is_symmetric;       /* it is its own reflection in the spectrum's axis */
    int first, last;         /* of its members' sides */
} group_kind;

/* What holds for |t| <= reach. */
typedef struct {
    arena *memory;
    const cut *cut;
    const grouping *groups;
    const group_kind *kinds; /* by leader */
    discs discs;
    spectrum members, means;
    const spectrum *squares[2]; /* of those two, where moduli are compared */
} survey;

static group_kind *kinds_of(arena *memory, const cut *c, const grouping *g) {
    const spectrum *s = &c->at.values;
    group_kind *kinds = ARRAY(group_kind, g->size);
    int at_zero = -1, groups_at_zero = 0;
    FOR(leader, g->size)
        if (g->leader[leader] == leader) {
            group_kind kind = {.is_symmetric = true, .first = AFTER, .last = RIGID};
            int branches = 0, own = group_size(&c->branches, leader);
            bool are_known = true, may_be_zero = false;
            EACH_MEMBER(j, g, leader) {
                kind.size++, branches += c->branches.leader[j] == j;
                kind.is_symmetric &= c->image[j] >= 0 && together(g, c->image[j], j);
                kind.first = c->side[j] < kind.first ? c->side[j] : kind.first;
                kind.last = c->side[j] > kind.last ? c->side[j] : kind.last;
                are_known &= is_one_branch(c, j);
                may_be_zero |= centre_size(s->centres[0], j) <= 1.5 * s->radius[j];
            }
            kind.is_single = are_known && branches == 1;
            kind.is_pair = !kind.is_single && (kind.is_symmetric || is_own_mirror(g, leader)) &&
                           (kind.size == 2 || (are_known && branches == 2 && kind.size == 2 * own));
            if (is_always_zero(c, leader) && kind.is_single)
                kind.zeros = kind.size;
            if (may_be_zero)
                at_zero = leader, groups_at_zero++;
            kinds[leader] = kind;
        }
    if (groups_at_zero == 1)
        kinds[at_zero].zeros = c->asked.facts->zeros;
    return kinds;
}

static inline const group_kind *kind_at(const survey *s, int j) {
    return s->kinds + s->groups->leader[j];
}

/* A branch and its copies are at their mean. */
static inline const spectrum *best_for(const survey *s, int j) {
    return kind_at(s, j)->is_single ? &s->means : &s->members;
}

static scalar_series group_discriminant(const survey *s, int j) {
    return discriminant_of(s->memory, s->discs.series, j, s->discs.reach, s->discs.slack[j]);
}

/* Re λ, less what is ignored. */
static scalar_series growth_of(const spectrum *s, int j, double ignored) {
    scalar_series p = {.degree = s->order, .error = s->radius[j] * UPWARD};
    ignored = copysign(ignored, AT(s->centres[0], IM, j));
    for (int m = 0; m <= s->order; m++)
        p.terms[m] = (AT(s->centres[m], RE, j) - ignored * AT(s->centres[m], IM, j)) +
                     AT(s->centres[m], RE_LO, j);
    return p;
}

/* A symmetric pair is on the axis while d <= 0. Exact zeros add nothing to d, or to a mean. */
static interval where_growth(const survey *s, int leader, bool grows, interval t) {
    const group_kind *kind = s->kinds + leader;
    double ignored = s->cut->base->q.model->exact ? 0 : IGNORED, sign = grows ? 1 : -1;
    int others = kind->size - kind->zeros;
    if (!others || (kind->is_symmetric && kind->is_single))
        return grows ? NOWHERE : t;
    interval found = NOWHERE;
    if (kind->is_symmetric && (kind->is_pair || others == 2)) {
        double least = ignored * size_bound(&s->means, leader, grows ? 1 : -1);
        found = where_above(group_discriminant(s, leader), sign, sign * least * least, t);
    }
    if (grows || others == 1 || kind->is_single)
        return either(found, where_above(growth_of(&s->means, leader, ignored), sign, 0, t));
    EACH_MEMBER(j, s->groups, leader)
        t = where_above(growth_of(&s->members, j, ignored), -1, 0, t);
    return either(found, t);
}

static verdict judge_stability(const survey *s, interval *t) {
    interval stable = *t, unstable = NOWHERE;
    FOR(j, s->groups->size)
        if (s->groups->leader[j] == j && s->cut->side[j] != RIGID) {
            stable = where_growth(s, j, false, stable);
            unstable = either(unstable, where_growth(s, j, true, *t));
        }
    *t = is_nowhere(unstable) ? stable : unstable;
    return is_nowhere(unstable) ? YES : NO;
}

/* The real part of one eigenvalue, less that of another. */
static scalar_series lead_of(const spectrum *mine, int i, const spectrum *theirs, int j) {
    scalar_series lead;
    lead.degree = mine->order, lead.error = (mine->radius[i] + theirs->radius[j]) * UPWARD;
    for (int m = 0; m <= lead.degree; m++)
        lead.terms[m] = difference(centre_part(mine->centres[m], RE, i),
                                   centre_part(theirs->centres[m], RE, j));
    return lead;
}

/* Where i is nearer to 0 than j by more than a tie; or with `are_tied`, where they surely tie. */
static interval where_nearer(const survey *s, int i, int j, bool are_tied, interval t) {
    const spectrum *mine = s->squares[kind_at(s, i)->is_single];
    const spectrum *theirs = s->squares[kind_at(s, j)->is_single];
    scalar_series lead = lead_of(mine, i, theirs, j);
    if (!are_tied)
        return where_above(lead, 1, 2 * MODULUS_TIE * size_bound(theirs, j, 1), t);
    double tie = 2 * SURE_MODULUS_TIE * size_bound(theirs, j, -1);
    return where_above(lead, 1, -tie, where_above(lead, -1, -tie, t));
}

static interval where_rigid(const survey *s, interval t) {
    const int *side = s->cut->side;
    FOR(i, s->groups->size)
        FOR(j, side[i] == RIGID ? s->groups->size : 0)
            if (side[j] != RIGID)
                t = where_nearer(s, i, j, false, t);
    return t;
}

/* Where i comes before j in lowest order, given where it is `slower`. The two orders agree between
 * mirror images, and between real eigenvalues that decay. */
static interval where_lower(const survey *s, int i, int j, interval slower, interval t) {
    const grouping *g = s->groups;
    interval found = where_nearer(s, i, j, false, t);
    if (kind_at(s, i)->is_single && kind_at(s, j)->is_single) {
        int image = s->cut->image[i];
        if (image >= 0 && (together(g, image, j) || together(g, g->mate[image], j)))
            return slower;
        if (is_own_mirror(g, i) && is_own_mirror(g, j))
            found = either(found, where_above(growth_of(&s->means, i, 0), -1, 0, slower));
    }
    return is_nowhere(found) && s->cut->asked.by_height ? where_nearer(s, i, j, true, slower)
                                                        : found;
}

/* Where the real parts of i and j tie, and i comes first as it turns more slowly. */
static interval where_turns_slower(const survey *s, int i, int j, scalar_series lead, interval t) {
    const spectrum *mine = best_for(s, i), *theirs = best_for(s, j);
    double tie = SURE_TIE * lesser(size_bound(mine, i, -1), size_bound(theirs, j, -1));
    t = where_above(lead, 1, -tie, where_above(lead, -1, -tie, t));
    for (int sign = -1; sign <= 1; sign += 2) {
        double side = copysign(1, AT(theirs->centres[0], IM, j)), rounding = 0;
        for (int m = 0; m <= lead.degree; m++) {
            lead.terms[m] =
                side * AT(theirs->centres[m], IM, j) + sign * AT(mine->centres[m], IM, i);
            rounding +=
                EPS * (centre_size(theirs->centres[m], j) + centre_size(mine->centres[m], i));
        }
        t = where_above(lead, 1, 2 * TIE * size_bound(theirs, j, 1) + rounding, t);
    }
    return t;
}

/* Of groups that must keep their order. One on the spectrum's axis ties exactly with another there,
 * so those keep it until they meet; and a pair off the axis has one branch on each side. */
static interval where_ordered(const survey *s, interval t) {
    arena *memory = s->memory;
    const grouping *g = s->groups;
    bool exact = s->cut->base->q.model->exact, *is_level = ARRAY(bool, g->size);
    bool by_modulus = s->cut->asked.by_modulus, *is_used = ARRAY(bool, g->size);
    double *moduli = ARRAY(double, g->size), fastest = 0;
    FOR(j, g->size) {
        const group_kind *kind = kind_at(s, j);
        const spectrum *own = best_for(s, j);
        moduli[j] = hypot(size_bound(own, j, 1), fabs(AT(own->centres[0], RE, j)) +
                                                     motion(own, j, -1, RE, 1) + own->radius[j]);
        fastest = greater(fastest, moduli[j]);
        is_level[j] = !by_modulus && kind->is_symmetric &&
                      (kind->is_single || (kind->is_pair && group_discriminant(s, j).terms[0] < 0));
    }
    FOR(i, g->size)
        FOR(j, kind_at(s, i)->first == AFTER || kind_at(s, i)->first == RIGID ? 0 : g->size) {
            const group_kind *a = kind_at(s, i), *b = kind_at(s, j);
            if (a == b || a->first >= b->last || (by_modulus && together(g, g->mate[i], j)))
                continue;
            const spectrum *mine = best_for(s, i), *theirs = best_for(s, j);
            double tie = TIE * greater(moduli[i], moduli[j]);
            if ((is_level[i] || is_level[j]) && (is_level[i] || (a->is_symmetric && a->is_pair)) &&
                (is_level[j] || (b->is_symmetric && b->is_pair))) {
                if (!(AT(s->discs.gaps, i, j) > s->discs.radius[i] + s->discs.radius[j] + 2 * tie))
                    return NOWHERE;
                is_used[g->leader[i]] = is_used[g->leader[j]] = true;
                continue;
            }
            if (exact && a->is_single && b->is_single && is_own_mirror(g, i) && is_own_mirror(g, j))
                tie = 0;
            scalar_series lead = lead_of(mine, i, theirs, j);
            interval ahead = where_above(lead, 1, tie, t);
            if (s->cut->asked.by_height && is_nowhere(ahead))
                ahead = where_turns_slower(s, i, j, lead, t);
            if (by_modulus)
                ahead = where_lower(s, i, j, ahead, t);
            if (is_nowhere(t = ahead))
                return t;
        }
    FOR(j, g->size) {
        const group_kind *kind = s->kinds + j;
        if (g->leader[j] != j || kind->is_single ||
            !(is_used[j] || kind->first != kind->last || kind->first == ACROSS))
            continue;
        if (!kind->is_pair)
            return NOWHERE;
        scalar_series d = group_discriminant(s, j);
        bool is_exact = exact && is_own_mirror(g, j);
        double least = is_used[j] && d.terms[0] > 0 ? TIE * fastest
                       : is_exact                   ? 0
                                                    : TIE * moduli[j];
        if (by_modulus && d.terms[0] > 0 && is_own_mirror(g, j) && !kind->is_symmetric) {
            scalar_series mean = growth_of(&s->means, j, 0); /* whose sign tells the lower */
            bool grows = mean.terms[0] > 0;
            least = grows ? MODULUS_TIE * moduli[j] : least;
            t = where_above(mean, grows ? 1 : -1, grows ? least : 0, t);
        }
        t = where_above(d, d.terms[0] < 0 ? -1 : 1, least * least, t);
    }
    return t;
}

static verdict judge_order(const survey *s, interval *t) {
    const cut *c = s->cut;
    verdict found = YES;
    FOR(j, s->groups->size)
        if (c->side[j] == ACROSS) {
            bool are_conjugates =
                is_own_mirror(&c->branches, j) && group_size(&c->branches, j) == 2;
            if (!is_one_branch(c, j) && !are_conjugates) /* a cluster, which might be parted */
                *t = NOWHERE;
            found = NO;
        }
    *t = where_ordered(s, *t);
    return found;
}

/* The verdict on the longest interval of t that these groups can prove, within ±`wanted`. */
static verdict judge_expansion(arena *memory, const cut *c, const expansion *e, double wanted,
                               interval *best) {
    const grouping *g = e->groups;
    survey s = {.memory = memory, .cut = c, .groups = g, .kinds = kinds_of(memory, c, g)};
    verdict found = UNSURE;
    *best = NOWHERE;
    for (double reach = wanted; reach >= 0x1p-5 * wanted; reach *= 0.75) {
        SCRATCH;
        if (enclose(memory, e, reach, ALL_APART, &s.discs)) {
            s.members = s.means = loose_spectrum(&s.discs);
            s.means.radius =
                memcpy(ARRAY(double, g->size), s.discs.radius, sizeof(double) * g->size);
            for (int m = 0; m <= e->order; m++)
                s.means.centres[m] = copy(memory, e->centres[m]);
            FOR(j, g->size)
                if (g->leader[j] == j && !is_alone(g, j))
                    centre_on_mean(&s.means, g, j, s.discs.slack);
            s.means.radius = s.discs.slack;
            if (c->asked.by_modulus || c->base->q.model->rigid)
                s.squares[0] = squares_of(memory, &s.members),
                s.squares[1] = squares_of(memory, &s.means);
            interval t = where_rigid(&s, (interval){-reach, reach});
            verdict here = (c->asked.count ? judge_order : judge_stability)(&s, &t);
            if (!is_nowhere(t) && (!found || here == found))
                found = here, *best = either(*best, t);
        }
        if (!reach || (found && widest(*best) > 0.75 * reach))
            break;
    }
    return found;
}

static verdict judge_step(arena *memory, const cut *c, double length, interval *offsets) {
    SCRATCH;
    double unit = times_power(2, exponent_of(length));
    grouping groups = group_for_step(memory, c, unit);
    expansion e;
    expand(memory, &e, c->base, &groups, unit, c->asked.by_height ? TIED_STEP_ORDER : STEP_ORDER, 0,
           closest_gap(c->base, c->base->centres, &groups) * (c->asked.by_height ? 0x1p-40 : 1));
    verdict found = judge_expansion(memory, c, &e, length / unit, offsets);
    offsets->low *= unit, offsets->high *= unit;
    return found;
}

static verdict judge_point(arena *memory, const cut *c) {
    SCRATCH;
    expansion e;
    interval t;
    start_expansion(&e, c->base, &c->branches);
    return judge_expansion(memory, c, &e, 0, &t);
}

/* k + offset, rounded towards k. */
static double towards(double k, double offset) {
    number sum = sum_of_doubles(k, offset);
    return sum.lo != 0 && (sum.lo < 0) == (offset > 0) ? nextafter(sum.hi, k) : sum.hi;
}

/* The verdict holds from ends[0] to ends[1], which are no further from k than `length`. */
static verdict judge_about(arena *memory, basis *b, question asked, double k, double length,
                           double *ends) {
    ends[0] = ends[1] = k;
    EACH_BASIS(b, exactly(k), AT_EVERY_K) {
        SCRATCH;
        cut c;
        verdict here;
        if (!find_cut(memory, b, asked, &c) || !(here = judge_point(memory, &c)))
            continue;
        for (double tried = length, share = 0.5; tried > greater(0x1p-56 * k, 0x1p-900);
             tried *= share = greater(share / 2, 0x1p-6)) {
            interval offsets;
            if (judge_step(memory, &c, tried, &offsets) == here) {
                ends[0] = towards(k, offsets.low), ends[1] = towards(k, offsets.high);
                break;
            }
        }
        return here;
    }
    return UNSURE;
}

#endif
