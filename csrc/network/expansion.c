/* Lengthens the roots' series until they prove themselves.
 *
 * For any distinct p_1 ... p_d, a monic F has F(λ) / Π(λ - p_j) = 1 + Σ W_j / (λ - p_j), with
 * Weierstrass's corrections W_i = F(p_i) / Π(p_i - p_j). If each |W_j| is at most SEPARATION times
 * the distance from p_j to the others, Rouché's theorem puts exactly one root within 2 |W_i| of
 * p_i. The p_i(t) are the series, and each bound holds for all t. So the roots never meet, each
 * keeps to its series, and for real k it is real throughout or nowhere. The bounds' own rounding
 * is far below the room in that factor of 2.
 */
#include "network/expansion.h"

#include "network/expansion/centres.h"
#include "network/expansion/series.h"

#define FIRST_TRIAL 8
#define ORDERS_A_TRIAL 4
#define UNDERFLOW_FLOOR 0x1p-1050

/* Lower bounds on the distance from root i to root j, [0], and to its conjugate, [1]. */
typedef double distances[SF_MAX_ROOTS][SF_MAX_ROOTS][2];

typedef struct {
    problem p;
    series groups[GROUPS];
    bool paired[SF_MAX_ROOTS]; /* the root stands for its conjugate too */
    distances apart;
} expansion;

static inline bool neighbours(const expansion *e, int i, int j, bool conjugate) {
    return e->p.roots[i].factor == e->p.roots[j].factor && (conjugate ? e->paired[j] : i != j);
}

/* Order 0 sets the distances, and each later one takes off what its term can move them. */
static void update_distances(expansion *e, int n) {
    const problem *p = &e->p;
    for (int i = 0; i < p->count; i++)
        for (int j = i; j < p->count && p->roots[j].factor == p->roots[i].factor; j++)
            for (int conjugate = 0; conjugate < 2; conjugate++) {
                double *apart = &e->apart[i][j][conjugate];
                if (n == 0)
                    *apart = (1 - 0x1p-40) * modulus(centre_difference(p, i, j, conjugate)) -
                             UNDERFLOW_FLOOR;
                else if (conjugate ? e->paired[i] || e->paired[j] : i != j)
                    *apart -=
                        REACH *
                        modulus(difference(eta_term(&e->groups[i / WIDTH], n), i % WIDTH,
                                           p->roots[i].exponent, eta_term(&e->groups[j / WIDTH], n),
                                           j % WIDTH, p->roots[j].exponent, conjugate, p->limbs));
                e->apart[j][i][conjugate] = *apart;
            }
}

/* Sets root i's radius and gap. Returns the factor by which its residual is too large. */
static double shortfall(const expansion *e, int i, double residual, double *radius, double *share) {
    const problem *p = &e->p;
    double gap = INFINITY, product = 1;
    int exponent = p->roots[i].height;
    for (int j = 0; j < p->count; j++)
        for (int conjugate = 0, more; conjugate < 2; conjugate++)
            if (neighbours(e, i, j, conjugate)) {
                double apart = e->apart[i][j][conjugate];
                gap = apart < gap ? apart : gap;
                product *= frexp(apart, &more), exponent -= more;
            }
    if (!(gap > 0))
        return INFINITY;
    double scale = two_to(p->roots[i].exponent), centre = modulus(centre_of(p, i));
    double variation = REACH * e->groups[i / WIDTH].variation[i % WIDTH];
    double correction = ldexp(residual / product, exponent) + UNDERFLOW_FLOOR;
    *radius = 2 * correction, *share = gap / ((centre + variation) * scale);
    return fmax(*radius / (p->request->accuracy * (centre - variation) * scale),
                correction / (SEPARATION * gap));
}

static double worst_shortfall(const expansion *e, double *radius, double *gap) {
    const problem *p = &e->p;
    double worst = 0, share = 0;
    *gap = 1;
    for (int group = 0; group < groups_of(p->count); group++) {
        const series *s = &e->groups[group];
        vec residual = residual_bound(s) + rounding(p, p->limbs, s->order);
        for (int lane = 0, i = group * WIDTH; lane < WIDTH && i < p->count; lane++, i++) {
            double excess = shortfall(e, i, residual[lane], &radius[i], &share);
            worst = isnan(excess) ? INFINITY : fmax(worst, excess), *gap = fmin(*gap, share);
        }
    }
    return worst;
}

static bool lengthen_until_proven(expansion *e, double *radius, double *gap) {
    const sf_request *request = e->p.request;
    int groups = groups_of(e->p.count), order = 0;
    double before = INFINITY;
    update_distances(e, 0);
    for (int trial = FIRST_TRIAL; trial <= SF_MAX_ORDER; trial += ORDERS_A_TRIAL) {
        for (series *s = e->groups; s < e->groups + groups; s++) {
            while (s->order < trial)
                if (!next_order(s))
                    return false;
            if (!looks_smooth(s, request->degree, request->smoothness / REACH))
                return false;
        }
        while (order < trial)
            update_distances(e, ++order);
        double excess = worst_shortfall(e, radius, gap);
        if (excess <= 1)
            return true;
        /* Once every level has joined in, the bound falls at a steady rate. */
        double trials_left = (SF_MAX_ORDER - trial) / ORDERS_A_TRIAL;
        if (isinf(excess) ||
            (trial > e->p.degree + FIRST_TRIAL && log(excess) > trials_left * log(before / excess)))
            return false;
        before = excess;
    }
    return false;
}

/* Part 0 or 1 of a number, times a power of two, as the sum of two doubles. */
static void split(const vec *x, int part, int lane, int limbs, double scale, double *hi,
                  double *lo) {
    double sum = 0, rest = 0;
    for (int l = limbs - 1; l >= 0; l--) { /* a limb is 0, or larger than the sum of the later */
        double limb = x[2 * l + part][lane], next = limb + sum;
        rest += sum - (next - limb), sum = next;
    }
    *hi = (sum + rest) * scale, *lo = (rest - ((sum + rest) - sum)) * scale;
}

static void write_order(const expansion *e, int n, sf_series *out) {
    const problem *p = &e->p;
    sf_complex *hi = out->hi[n], *lo = out->lo[n];
    for (int i = 0; i < p->count; i++, hi++, lo++) {
        const vec *x = n ? eta_term(&e->groups[i / WIDTH], n) : p->centres[i / WIDTH];
        double scale = two_to(p->roots[i].exponent) * (n ? REACH : 1);
        split(x, 0, i % WIDTH, p->limbs, scale, &hi->re, &lo->re);
        split(x, 1, i % WIDTH, p->limbs, scale, &hi->im, &lo->im);
        if (e->paired[i]) {
            hi[1] = (sf_complex){hi->re, -hi->im}, lo[1] = (sf_complex){lo->re, -lo->im};
            hi++, lo++;
        }
    }
}

static void write_series(const expansion *e, const double *radius, sf_series *out) {
    out->order = e->groups[0].order;
    for (int n = 1; n <= out->order; n++)
        write_order(e, n, out);
    for (int i = 0, column = 0; i < e->p.count; i++)
        for (int copy = 0; copy <= e->paired[i]; copy++) /* with what two doubles leave out */
            out->radius[column++] = radius[i] + two_to(e->p.roots[i].exponent) * 0x1p-100;
}

static int expand_found(expansion *e, const double *gap, double *residual, sf_series *out) {
    problem *p = &e->p;
    bool mirrored = p->request->centre.im == 0;
    if (mirrored && !keep_upper_half(p, gap, residual))
        return SF_UNRESOLVED;
    for (int i = 0; i < p->count; i++)
        e->paired[i] = mirrored && centre_of(p, i).im != 0;
    write_order(e, 0, out);
    vec *memory = new_vectors(groups_of(p->count) * series_vectors(p));
    if (!memory)
        return SF_NO_MEMORY;
    for (int group = 0; group < groups_of(p->count); group++)
        begin_series(&e->groups[group], p, group, residual, memory + group * series_vectors(p));
    double radius[SF_MAX_ROOTS];
    bool proven = lengthen_until_proven(e, radius, &out->gap);
    if (proven)
        write_series(e, radius, out);
    free(memory);
    return proven ? SF_PROVEN : SF_TOO_WIDE;
}

static int expand(const sf_factors *factors, const sf_request *request, sf_series *out) {
    expansion *e = aligned_alloc(_Alignof(expansion), sizeof(expansion));
    if (!e)
        return SF_NO_MEMORY;
    problem *p = memset(&e->p, 0, sizeof e->p);
    p->factors = factors, p->request = request;
    for (int factor = 0; factor < factors->count; factor++) {
        p->count += factors->degree[factor];
        p->degree = factors->degree[factor] > p->degree ? factors->degree[factor] : p->degree;
    }
    double gap[SF_MAX_ROOTS], residual[SF_MAX_ROOTS];
    int status = find_centres(p, gap, residual);
    if (status == SF_PROVEN)
        status = expand_found(e, gap, residual, out);
    free(p->rows);
    free(e);
    return status;
}

const sf_expansion SF_VARIANT(sf_expansion) = {expand};
