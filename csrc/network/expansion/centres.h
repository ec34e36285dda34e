/* Finds all roots at the centre by Aberth's iteration, and the limbs that they need.
 * Nothing here has to be right: series.h proves the result, or rejects it. */
#ifndef SLOWFOLD_CENTRES_H
#define SLOWFOLD_CENTRES_H

#include "network/expansion/scaled.h"

#define MAX_STEPS 600
#define MAX_EXPONENT 940  /* leaves room for a root's error above the subnormals */
#define SEPARATION 0x1p-7 /* of a root's Weierstrass correction, as a share of its gap */
#define MARGIN 0x1p-10    /* for what the proof loses away from the centre */
#define GOLDEN_ANGLE 2.39996322972865

static inline sf_complex quotient(sf_complex a, sf_complex b) {
    double inverse = 1 / modulus(b), re = b.re * inverse, im = b.im * inverse;
    return (sf_complex){(a.re * re + a.im * im) * inverse, (a.im * re - a.re * im) * inverse};
}

/* The exponent that brings a modulus to between a half and the whole of 1 - REACH. */
static inline int exponent_for(double size) { return exponent_above(size / (0.999 - REACH)); }

/* The modulus of a factor's n-th smallest root, from the Newton polygon of its rows. */
static double polygon_radius(const int *heights, int degree, int n) {
    double radius = -MAX_EXPONENT;
    for (int i = 0; i <= n; i++) {
        double least = MAX_EXPONENT;
        for (int j = n + 1; j <= degree; j++)
            if (heights[j] > SF_NO_TERM / 2)
                least = fmin(least, (double)(heights[i] - heights[j]) / (j - i));
        radius = fmax(radius, least);
    }
    return exp2(radius);
}

/* Given starts are moved a little, since real ones would never leave the real axis. */
static sf_complex start_of(const problem *p, int factor, int first, int n) {
    const sf_complex *starts = p->request->starts;
    int degree = p->factors->degree[factor];
    sf_complex z = {0, 0};
    double radius;
    if (starts) {
        z = starts[first + n];
        double nearest = modulus(z);
        for (int j = first; j < first + degree; j++)
            if (j != first + n)
                nearest =
                    fmin(nearest, modulus((sf_complex){z.re - starts[j].re, z.im - starts[j].im}));
        radius = fmax(nearest, 0x1p-26 * modulus(z)) / 16;
    } else
        radius = polygon_radius(p->row_height + p->factors->first_row[factor], degree, n);
    double angle = 0.7 + GOLDEN_ANGLE * n;
    return (sf_complex){z.re + radius * cos(angle), z.im + radius * sin(angle)};
}

static bool place_starts(problem *p) {
    rounded starts[GROUPS];
    memset(starts, 0, sizeof starts);
    for (int factor = 0, i = 0; factor < p->factors->count; factor++)
        for (int n = 0; n < p->factors->degree[factor]; n++, i++) {
            sf_complex z = start_of(p, factor, i - n, n);
            int exponent = exponent_for(modulus(z));
            if (!isfinite(modulus(z)) || abs(exponent) > MAX_EXPONENT)
                return false;
            p->roots[i] = (root){factor, exponent, 0};
            starts[i / WIDTH].re[i % WIDTH] = z.re * two_to(-exponent);
            starts[i / WIDTH].im[i % WIDTH] = z.im * two_to(-exponent);
        }
    for (int group = 0; group < groups_of(p->count); group++)
        add_rounded(p->centres[group], starts[group], p->limbs);
    return true;
}

/* In each root's own scale: the sum of 1/(ζ - other), and the distance to the nearest other. */
static void survey(const problem *p, sf_complex *repulsion, double *gap) {
    for (int i = 0; i < p->count; i++)
        repulsion[i] = (sf_complex){0, 0}, gap[i] = INFINITY;
    for (int i = 0; i < p->count; i++) {
        for (int j = i + 1; j < p->count && p->roots[j].factor == p->roots[i].factor; j++) {
            sf_complex apart = centre_difference(p, i, j, false);
            double distance = modulus(apart), inverse = 1 / distance;
            sf_complex push = {apart.re * inverse * inverse, -apart.im * inverse * inverse};
            repulsion[i].re += push.re, repulsion[i].im += push.im;
            repulsion[j].re -= push.re, repulsion[j].im -= push.im;
            gap[i] = distance < gap[i] ? distance : gap[i];
            gap[j] = distance < gap[j] ? distance : gap[j];
        }
        double scale = two_to(p->roots[i].exponent);
        repulsion[i].re *= scale, repulsion[i].im *= scale, gap[i] /= scale;
    }
}

/* Moves a group of roots, and gives each the exponent that now suits it. */
static bool move_centres(problem *p, int group, rounded step) {
    vec *centre = p->centres[group], old[LONGEST], scale = splat(1);
    add_rounded(centre, step, p->limbs);
    rounded value = value_of(centre, p->limbs);
    for (int lane = 0, i = group * WIDTH; lane < WIDTH && i < p->count; lane++, i++) {
        double size = modulus(lane_of(value, lane));
        if (size == 0) /* the root is too small for one step in doubles to find */
            size = centre[4][lane] = unit(2);
        int change = exponent_for(size);
        scale[lane] = two_to(-change);
        if (abs(p->roots[i].exponent += change) > MAX_EXPONENT)
            return false;
    }
    if (lane_bits(scale != 1)) {
        memcpy(old, centre, sizeof old);
        clear(centre, 1, p->limbs);
        for (int l = 0; l < 2 * p->limbs; l += 2)
            add_rounded(centre, (rounded){old[l] * scale, old[l + 1] * scale}, p->limbs);
    }
    return true;
}

/* Aberth's step, cut to a length that the limbs can hold. `slope` is with respect to η. */
static sf_complex aberth_step(sf_complex value, sf_complex slope, sf_complex repulsion) {
    sf_complex divisor = {value.re * repulsion.re - value.im * repulsion.im - slope.re / REACH,
                          value.re * repulsion.im + value.im * repulsion.re - slope.im / REACH};
    if (modulus(value) < 0x1p20 * modulus(divisor))
        return quotient(value, divisor);
    return (sf_complex){0x1p20, 0x1p19};
}

/* The fewest limbs whose rounding is below `allowed`. A guess from noise at most doubles them. */
static int limbs_for(const problem *p, double allowed) {
    int limbs = p->limbs;
    while (limbs < 2 * p->limbs && limbs <= SF_MAX_LIMBS &&
           rounding(p, limbs, SF_MAX_ORDER) > allowed)
        limbs++;
    return limbs > SF_MAX_LIMBS && p->limbs < SF_MAX_LIMBS ? SF_MAX_LIMBS : limbs;
}

/* Sets `gap`, and `residual`: the value of each root's scaled factor that is as good as 0. */
static int find_centres(problem *p, double *gap, double *residual) {
    if (!set_limbs(p, MIN_LIMBS))
        return SF_NO_MEMORY;
    if (!place_starts(p))
        return SF_UNRESOLVED;
    for (int count = 0; count < MAX_STEPS; count++) {
        sf_complex repulsion[SF_MAX_ROOTS];
        rounded steps[GROUPS];
        memset(steps, 0, sizeof steps);
        survey(p, repulsion, gap);
        double noise = rounding(p, p->limbs, SF_MAX_ORDER), finest = INFINITY;
        bool settled = true, drowned = false;
        for (int group = 0; group < groups_of(p->count); group++) {
            const vec *line = about_centres(p, group, weigh_rows(p, group), 0, 2);
            rounded values = value_of(line, p->limbs);
            rounded slopes = value_of(line + 2 * p->limbs, p->limbs);
            for (int lane = 0, i = group * WIDTH; lane < WIDTH && i < p->count; lane++, i++) {
                sf_complex value = lane_of(values, lane), slope = lane_of(slopes, lane);
                double goal = fmin(p->request->accuracy / 4, SEPARATION * gap[i]);
                residual[i] = MARGIN * goal * modulus(slope) / REACH;
                finest = fmin(finest, residual[i]);
                settled &= modulus(value) <= residual[i] && noise <= residual[i];
                drowned |= modulus(value) <= noise && noise > residual[i];
                sf_complex step = modulus(value) <= noise * 0x1p-12
                                      ? (sf_complex){0, 0}
                                      : aberth_step(value, slope, repulsion[i]);
                steps[group].re[lane] = step.re, steps[group].im[lane] = step.im;
            }
        }
        if (settled)
            return SF_PROVEN;
        for (int group = 0; group < groups_of(p->count); group++)
            if (!move_centres(p, group, steps[group]))
                return SF_UNRESOLVED;
        if (drowned && limbs_for(p, finest) > SF_MAX_LIMBS)
            return SF_UNRESOLVED;
        if (drowned && !set_limbs(p, limbs_for(p, finest)))
            return SF_NO_MEMORY;
    }
    return SF_UNRESOLVED;
}

static inline sf_complex centre_of(const problem *p, int i) {
    return lane_of(value_of(p->centres[i / WIDTH], p->limbs), i % WIDTH);
}

/* Puts roots on the axis that they belong to, and drops those with Im < 0, for which their
 * conjugates speak. False if the roots of some factor do not pair off. */
static bool keep_upper_half(problem *p, const double *gap, double *residual) {
    int kept = 0, excess[SF_MAX_ROOTS] = {0};
    for (int i = 0; i < p->count; i++) {
        sf_complex z = centre_of(p, i);
        /* A root off an axis of symmetry has a mirror image, and so is half a gap away or more. */
        bool real = fabs(z.im) < gap[i] / 4;
        bool imaginary = !real && p->factors->even[p->roots[i].factor] && fabs(z.re) < gap[i] / 4;
        for (int l = 0; l < p->limbs && (real || imaginary); l++)
            p->centres[i / WIDTH][2 * l + real][i % WIDTH] = 0;
        excess[p->roots[i].factor] += real ? 0 : z.im > 0 ? 1 : -1;
        if (real || z.im > 0) {
            copy_lane(p->centres[kept / WIDTH], kept % WIDTH, p->centres[i / WIDTH], i % WIDTH,
                      p->limbs);
            p->roots[kept] = p->roots[i], residual[kept++] = residual[i];
        }
    }
    p->count = kept;
    for (int factor = 0; factor < p->factors->count; factor++)
        if (excess[factor])
            return false;
    return true;
}

#endif
