/* Results from a panel's polynomials, rounded as the engine rounds them.
 *
 * A vector's lanes are columns, so rows are stored as they are computed. Horner's rule runs in
 * doubles, but for its last steps, whose errors are carried along (Graillat, Langlois and Louvet
 * 2005). The few values that this leaves near a boundary are redone in double-double. */
#ifndef SLOWFOLD_PANELS_H
#define SLOWFOLD_PANELS_H

#include "network/engine/fitting.h"

#define QUICK_TAIL 0x1p-65 /* of a column, that the first pass may leave out */
enum { COMPENSATED = 3, LOW_PARTS = 10, BATCH = 8 };

enum { GROUP = 8 }; /* columns: a vector of any variant */

/* Rows of `stride` numbers. The terms' high parts follow, and then those of the first pass. */
enum { ERROR_ROW, QUICK_ERROR_ROW, FIRST_QUICK_LOW, FIRST_LOW = FIRST_QUICK_LOW + COMPENSATED };
enum { FIRST_HIGH = FIRST_LOW + LOW_PARTS };

struct sf_fit {
    double centre, scale;
    int stride, degree;
    size_t bytes;
    result shape;
    double *rows, *quick;
    unsigned char *quick_degrees; /* for each group of columns */
};

static inline double *fit_row(const struct sf_fit *fit, int row) {
    return fit->rows + (size_t)row * fit->stride;
}

/* Lowers the degree of some columns as Lanczos (1938) did: from the top down, t^n gives way to
 * t^n - T_n(t) / 2^(n-1), which moves it by 2^(1-n) at most. Adds that to `cut`, and keeps the
 * changes apart from the terms, so that their rounding is in proportion to them. */
static int economise(matrix terms, matrix changes, matrix cut, const double *errors, int first) {
    int n = terms.rows - 1, last = first + GROUP < terms.stride ? first + GROUP : terms.stride;
    for (; n > COMPENSATED; n--) {
        for (int j = first; j < last; j += WIDTH) {
            vec moved = magnitude(VEC(terms, n, j) + VEC(changes, n, j)) * times_power(1, 1 - n);
            vec spare = larger(QUICK_TAIL * magnitude(VEC(terms, 0, j)), load(errors + j));
            if (lane_bits(VEC(cut, 0, j) + moved > spare))
                return n;
        }
        for (int j = first; j < last; j += WIDTH) {
            vec share = VEC(terms, n, j) + VEC(changes, n, j), rounding = magnitude(share);
            VEC(cut, 0, j) += magnitude(share) * times_power(1, 1 - n);
            for (int i = 1, power = n - 2; power >= 0; i++, power -= 2) {
                share *= -(double)((power + 2) * (power + 1)) / (4 * i * (n - i));
                rounding += 3.0 * i * magnitude(share) + magnitude(VEC(changes, power, j) -= share);
            }
            VEC(cut, 0, j) += ROUNDOFF * rounding;
        }
    }
    return n;
}

static void store_first_pass(arena *memory, struct sf_fit *fit, int rows, int columns) {
    matrix terms = {rows, columns, fit->stride, fit_row(fit, FIRST_HIGH)};
    matrix changes = zeros(memory, rows, fit->stride), cut = zeros(memory, 1, fit->stride);
    for (int first = 0; first < columns; first += GROUP) {
        int degree = economise(terms, changes, cut, fit_row(fit, ERROR_ROW), first);
        fit->quick_degrees[first / GROUP] = (unsigned char)degree;
        for (int j = first; j < first + GROUP; j += WIDTH) {
            vec tail = splat(0), roundings = splat(0);
            for (int m = rows - 1; m >= 0; m--) {
                vec term = VEC(terms, m, j), change = VEC(changes, m, j), size = magnitude(term);
                if (m <
                    COMPENSATED) { /* such a step is exact if its term outweighs the later ones */
                    *(vec *)(fit_row(fit, FIRST_QUICK_LOW + m) + j) =
                        change + load(fit_row(fit, FIRST_LOW + m) + j);
                    roundings += or_zero(size < 2.01 * tail, 2 * tail) + 8 * magnitude(change);
                } else if (m <= degree)
                    term += change, roundings += size + magnitude(term) +
                                                 (1 + UNFUSED) * (tail + magnitude(term));
                else
                    term = splat(0), roundings += size;
                *(vec *)(fit->quick + (size_t)m * fit->stride + j) = term, tail += magnitude(term);
            }
            vec error = load(fit_row(fit, ERROR_ROW) + j) + VEC(cut, 0, j) + ROUNDOFF * roundings;
            *(vec *)(fit_row(fit, QUICK_ERROR_ROW) + j) = error * UPWARD;
        }
    }
}

/* The terms are shrunk as rounding.h requires. The caller frees it. */
static struct sf_fit *store_fit(arena *memory, series found, double centre, double half) {
    balls terms = found.terms;
    int degree = terms.hi.rows - 1, stride = (terms.hi.columns + GROUP - 1) / GROUP * GROUP;
    while (degree && !largest(one_row(terms.hi, degree)) && !largest(one_row(terms.radius, degree)))
        degree--;
    int rows = 1 + (degree > COMPENSATED ? degree : COMPENSATED);
    size_t numbers =
        (size_t)(FIRST_HIGH + 2 * rows) * stride + 2 * GROUP; /* a last load may run over */
    size_t bytes =
        sizeof(struct sf_fit) + CACHE_LINE + sizeof(double) * numbers + stride / GROUP + 1;
    struct sf_fit *fit = calloc(1, bytes);
    if (!fit)
        longjmp(memory->escape, 1);
    double *start = (double *)((char *)(fit + 1) + -(uintptr_t)(fit + 1) % CACHE_LINE);
    *fit = (struct sf_fit){centre,
                           1 / half,
                           stride,
                           degree,
                           bytes,
                           found.shape,
                           start,
                           start + (size_t)(FIRST_HIGH + rows) * stride,
                           (unsigned char *)(start + numbers)};
    ALONG(j, terms.hi) {
        vec error = splat(0), total = splat(0);
        for (int m = degree; m >= 0; m--) {
            vec hi = VEC(terms.hi, m, j);
            double_double x = two_sum(hi, VEC(terms.lo, m, j) - SHRINK * hi);
            *(vec *)(fit_row(fit, FIRST_HIGH + m) + j) = x.hi;
            if (m < LOW_PARTS)
                *(vec *)(fit_row(fit, FIRST_LOW + m) + j) = x.lo;
            else
                error += magnitude(x.lo);
            error += VEC(terms.radius, m, j), total += (m + 1.0) * magnitude(x.hi);
        }
        *(vec *)(fit_row(fit, ERROR_ROW) + j) = (error + 0x1p-98 * total) * UPWARD;
    }
    store_first_pass(memory, fit, rows, terms.hi.columns);
    return fit;
}

/* One vector of columns in double-double. */
static double_double precise_value(const struct sf_fit *fit, double t, int j) {
    double_double x = {splat(0), splat(0)};
    for (int m = fit->degree; m >= 0; m--) {
        double_double p = two_prod(x.hi, splat(t)),
                      s = two_sum(p.hi, load(fit_row(fit, FIRST_HIGH + m) + j));
        vec lo = m < LOW_PARTS ? load(fit_row(fit, FIRST_LOW + m) + j) : splat(0);
        x = (double_double){s.hi, fused(x.lo, splat(t), p.lo + s.lo + lo)};
    }
    return two_sum(x.hi, x.lo);
}

/* The result at t, widened to hold that within `reach` of t. */
static void widened_values(const struct sf_fit *fit, double t, double reach, result *r) {
    balls values = r->values;
    *r = fit->shape, r->values = values;
    ALONG(j, values.hi) {
        double_double x = precise_value(fit, t, j);
        vec slope = splat(0);
        for (int m = reach ? fit->degree : 0; m > 0; m--)
            slope = slope * (fabs(t) + reach) +
                    (double)m * magnitude(load(fit_row(fit, FIRST_HIGH + m) + j));
        VEC(values.hi, 0, j) = x.hi, VEC(values.lo, 0, j) = x.lo + SHRINK * x.hi;
        VEC(values.radius, 0, j) = load(fit_row(fit, ERROR_ROW) + j) + slope * reach * UPWARD;
    }
}

/* Returns whether the floors and the flags are the same all over the panel. */
static bool judge_panel(sf_work *work, sf_panel *panel) {
    arena *memory = &work->memory;
    const struct sf_fit *fit = panel->fit;
    result r = empty_result(memory, &work->layout);
    double reach = (panel->high - panel->low) / 2;
    widened_values(fit, (panel->low + reach - fit->centre) * fit->scale, reach * fit->scale, &r);
    if (!choose_floors(memory, &work->layout, r.values, r.rate, MARGIN, panel->floors))
        return false;
    panel->has_floors = false;
    FOR(j, work->layout.columns)
        panel->has_floors |= panel->floors[j] != 0;
    verdict realizable = is_realizable(memory, &work->layout, work->request->count, &r);
    panel->realizable = realizable == YES;
    return realizable != UNSURE;
}

static inline vec first_lanes(vec x, int count) {
    vec lanes;
    FOR(lane, WIDTH)
        lanes[lane] = lane;
    return or_zero(lanes < (double)count, x);
}

static __attribute__((noinline)) vec redone(const sf_panel *panel, double t, int j, int count,
                                            bool *done) {
    double_double x = precise_value(panel->fit, t, j);
    mask unsure = {0};
    vec found = rounded(x.hi, x.lo, load(fit_row(panel->fit, ERROR_ROW) + j),
                        load(panel->floors + j), &unsure);
    *done &= !lane_bits((mask)first_lanes((vec)unsure, count));
    return found;
}

#define EACH_POINT(i) UNROLLED_FOR(int i = 0; i < BATCH; i++)

INLINE void store_lanes(double *out, vec x, int count) {
    if (__builtin_expect(count == WIDTH, 1))
        memcpy(out, &x, sizeof x);
    else
        FOR(lane, count)
            out[lane] = x[lane];
}

static inline int quick_degree(const struct sf_fit *fit, int j) {
    int first = fit->quick_degrees[j / GROUP], last = fit->quick_degrees[(j + WIDTH - 1) / GROUP];
    return first > last ? first : last;
}

/* A step of Horner's rule that carries its error along. */
INLINE double_double compensated_step(double_double x, bool is_first, vec t, vec term, vec low) {
#ifdef HAS_FMA
    vec next = fused(x.hi, t, term), lost = fused(x.hi, t, term - next);
#else
    double_double p = two_prod(x.hi, t);
    vec next = p.hi + term, lost = (p.hi + (term - next)) + p.lo;
#endif
    if (!is_first)
        low = fused(x.lo, t, low);
    return (double_double){next, low + lost};
}

/* The rows of a batch: these, or if that is NULL those from `first` on. */
typedef struct {
    const int *listed;
    ptrdiff_t first;
} batch;

INLINE ptrdiff_t row_in(batch rows, int i) { return rows.listed ? rows.listed[i] : rows.first + i; }

/* Columns j on of a batch, of which `count` are wanted. The panel is decided. */
INLINE void evaluate_columns(const sf_panel *panel, bool has_floors, const double *t, int j,
                             int count, double *out, ptrdiff_t width, batch rows, bool *done) {
    const ptrdiff_t stride = panel->fit->stride;
    const double *terms = panel->fit->quick + j, *bounds = panel->fit->rows + j;
    int degree = quick_degree(panel->fit, j);
    vec sums[BATCH];
    EACH_POINT(i)
        sums[i] = load(terms + degree * stride);
    for (int m = degree - 1; m >= COMPENSATED; m--)
        EACH_POINT(i)
            sums[i] = fused(sums[i], splat(t[i]), load(terms + m * stride));
    double_double x[BATCH];
    EACH_POINT(i)
        x[i] = (double_double){sums[i], splat(0)};
    UNROLLED_FOR(int m = COMPENSATED - 1; m >= 0; m--)
        EACH_POINT(i)
            x[i] =
                compensated_step(x[i], m == COMPENSATED - 1, splat(t[i]), load(terms + m * stride),
                                 load(bounds + (FIRST_QUICK_LOW + m) * stride));
    mask unsure[BATCH], some = {0};
    vec radius = load(bounds + QUICK_ERROR_ROW * stride);
    EACH_POINT(i) {
        sums[i] = x[i].hi + (x[i].lo + radius);
        unsure[i] = (mask)sums[i] ^ (mask)(x[i].hi + (x[i].lo - radius));
        if (has_floors) {
            unsure[i] = (mask){0};
            sums[i] = rounded(x[i].hi, x[i].lo, radius, load(panel->floors + j), unsure + i);
        }
        some |= unsure[i];
    }
    EACH_POINT(i)
        store_lanes(out + row_in(rows, i) * width, sums[i], count);
    if (__builtin_expect(!lane_bits(some != 0), 1))
        return;
    unsigned open = 0;
    EACH_POINT(i)
        open |= (unsigned)(lane_bits(unsure[i] != 0) != 0) << i;
    for (; open; open &= open - 1) {
        int i = __builtin_ctz(open);
        ptrdiff_t row = row_in(rows, i);
        store_lanes(out + row * width, redone(panel, t[i], j, count, done + row), count);
    }
}

/* The processor's own prefetching cannot follow stores that jump from row to row. A list of rows
 * must go on for another batch. */
INLINE void prefetch_ahead(const double *out, ptrdiff_t width, int column, batch rows) {
    uintptr_t start = (uintptr_t)out;
    if (rows.listed)
        EACH_POINT(i)
            __builtin_prefetch(
                (void *)(start + sizeof *out * (width * rows.listed[BATCH + i] + column)), 1);
    else {
        start += sizeof *out * ((rows.first + 2 * BATCH) * width + BATCH * column);
        UNROLLED_FOR(int line = 0; line < WIDTH; line++)
            __builtin_prefetch((void *)(start + CACHE_LINE * line), 1);
    }
}

INLINE void evaluate_batch(const row_layout *layout, const sf_panel *panel, bool has_floors,
                           const double *k, const sf_rows *out, batch rows) {
    double t[BATCH];
    EACH_POINT(i) {
        t[i] = (k[i] - panel->fit->centre) * panel->fit->scale;
        out->done[row_in(rows, i)] = true;
    }
    FOR(which, layout->is_spectrum ? 1 : SF_MATRICES) {
        int first = layout->starts[which], width = layout->starts[which + 1] - first;
        for (int next = 0; next < width; next += WIDTH) {
            /* The last vector overlaps the one before, rather than run past the row. */
            int j = next + WIDTH > width && next ? width - WIDTH : next;
            prefetch_ahead(out->matrices[which], width, next, rows);
            evaluate_columns(panel, has_floors, t, first + j, width < WIDTH ? width : WIDTH,
                             out->matrices[which] + j, width, rows, out->done);
        }
    }
    if (!layout->is_spectrum)
        FOR(i, BATCH)
            finish_row(layout, &panel->fit->shape, panel->realizable, out, row_in(rows, i));
}

/* As many whole batches from `row` on as this one panel serves. Returns the row after them. */
static int evaluate_run(const row_layout *layout, const sf_panel *panel, const double *k, int count,
                        const sf_rows *out, int row) {
    for (; panel->floors && row + BATCH <= count; row += BATCH) {
        __builtin_prefetch((void *)((uintptr_t)(k + row) + 8 * CACHE_LINE));
        mask within = ~(mask){0};
        UNROLLED_FOR(int i = 0; i < BATCH; i += WIDTH)
            within &= (load(k + row + i) >= panel->low) & (load(k + row + i) < panel->high);
        if (lane_bits(~within))
            break;
        if (panel->has_floors)
            evaluate_batch(layout, panel, true, k + row, out, (batch){NULL, row});
        else
            evaluate_batch(layout, panel, false, k + row, out, (batch){NULL, row});
    }
    return row;
}

/* Any `count` rows that one panel serves. Their lists go on to a whole batch, by repeating. */
static void evaluate_listed(sf_work *work, const sf_panel *panel, const double *k, const int *rows,
                            int count, const sf_rows *out, answer *scratch) {
    FOR(i, panel->floors ? 0 : count) {
        widened_values(panel->fit, (k[i] - panel->fit->centre) * panel->fit->scale, 0,
                       &scratch->found);
        if ((out->done[rows[i]] = settle(work, scratch)))
            write_row(&work->layout, scratch, out, rows[i]);
    }
    for (int first = 0; panel->floors && first < count; first += BATCH)
        if (panel->has_floors)
            evaluate_batch(&work->layout, panel, true, k + first, out, (batch){rows + first, 0});
        else
            evaluate_batch(&work->layout, panel, false, k + first, out, (batch){rows + first, 0});
}

/* The panel that serves each k, or `count`. The searches go in step, so their loads overlap. */
static void find_panels(const sf_panel *panels, const double *lows, int count, const double *k,
                        int *found) {
    int at[BATCH] = {0};
    for (int left = count; left > 1; left -= left / 2)
        EACH_POINT(i)
            at[i] += -(lows[at[i] + left / 2] <= k[i]) & left / 2;
    EACH_POINT(i) {
        int is_within = (lows[at[i]] <= k[i]) & (k[i] < panels[at[i]].high);
        found[i] = count + (-is_within & (at[i] - count));
    }
}

/* What its first pass reads. */
static void prefetch_panel(const sf_panel *panel) {
    const struct sf_fit *fit = panel->fit;
    const double *end = fit->quick + (size_t)(fit->degree + 1) * fit->stride;
    for (const double *at = fit->quick; at < end && at < fit->quick + 512; at += GROUP)
        __builtin_prefetch(at);
    for (int at = 0; at < FIRST_LOW * fit->stride && at < 256; at += GROUP)
        __builtin_prefetch(fit->rows + at);
    __builtin_prefetch(fit->quick_degrees), __builtin_prefetch(panel->floors);
}

/* Rows that do not come in runs, with the panel of each. The last panel stands for none. */
typedef struct {
    int count, *rows, *owners, *sizes;
} leftovers;

/* They are sorted by panel, so that each is read into cache once. */
static void evaluate_leftovers(sf_work *work, const sf_panel *panels, int panel_count,
                               const double *k, leftovers left, const sf_rows *out) {
    arena *memory = &work->memory;
    int *ends = ARRAY(int, panel_count + 1), room = 0;
    FOR(panel, panel_count + 1)
        ends[panel] = room, room += (left.sizes[panel] + BATCH - 1) / BATCH * BATCH;
    int *rows = ARRAY(int, room + BATCH);
    double *points = take(memory, sizeof(double) * room);
    FOR(i, left.count) {
        int at = ends[left.owners[i]]++;
        rows[at] = left.rows[i], points[at] = k[left.rows[i]];
    }
    FOR(panel, panel_count)
        for (int at = ends[panel]; at % BATCH; at++)
            rows[at] = rows[at - 1], points[at] = points[at - 1];
    answer scratch = blank_answer(work);
    FOR(panel, panel_count) {
        int count = left.sizes[panel], first = ends[panel] - count;
        if (panel + 2 < panel_count && left.sizes[panel + 1])
            __builtin_prefetch(panels[panel + 2].fit), prefetch_panel(panels + panel + 1);
        if (count)
            evaluate_listed(work, panels + panel, points + first, rows + first, count, out,
                            &scratch);
    }
}

static int evaluate_panels(sf_work *work, const sf_panel *panels, const double *lows,
                           int panel_count, const double *k, int count, const sf_rows *out) {
    arena *memory = &work->memory;
    size_t bytes = sizeof(int) * (count + BATCH);
    leftovers left = {0, take(memory, bytes), take(memory, bytes), ARRAY(int, panel_count + 1)};
    const sf_panel *last = panels;
    for (int row = 0; (row = evaluate_run(&work->layout, last, k, count, out, row)) < count;
         row += BATCH) {
        int points = count - row < BATCH ? count - row : BATCH, *owners = left.owners + left.count;
        double x[BATCH];
        EACH_POINT(i)
            x[i] = k[row + (i < points ? i : 0)], left.rows[left.count + i] = row + i;
        find_panels(panels, lows, panel_count, x, owners);
        FOR(i, points)
            left.sizes[owners[i]]++, out->done[row + i] = false;
        left.count += points;
        last = owners[points - 1] < panel_count ? panels + owners[points - 1] : last;
    }
    evaluate_leftovers(work, panels, panel_count, k, left, out);
    return memchr(out->done, false, count) == NULL;
}

#endif
