/* The lanes of a vector are columns, not points. So rows are stored as they are computed, and the
 * points of a batch may lie on different panels. */
#include "network/panels.h"

#include "base/vector.h"

#define POINTS SF_BATCH
#define EACH_POINT(i) UNROLLED_FOR(int i = 0; i < POINTS; i++)
#define BATCHES_AHEAD 2
#define ROUNDOFF 0x1p-53
#define NEGLIGIBLE 0x1p-57 /* share of a column that may be given up for a lower degree */

typedef struct {
    const double *rows[POINTS];
    const unsigned char *tops; /* of a panel that all the points share */
    double t[POINTS];
} batch;

static inline int top_row(const unsigned char *tops) {
    int top = 1;
    UNROLLED_FOR(int lane = 0; lane < WIDTH; lane++)
        top = tops[lane] > top ? tops[lane] : top;
    return top;
}

/* Horner's rule on one vector of columns. On a `shared` panel each coefficient is loaded once, and
 * leading zeros are skipped, which changes no bit. */
INLINE void horner(const batch *b, bool shared, ptrdiff_t columns, ptrdiff_t column, vec *sums) {
    ptrdiff_t at = (shared ? top_row(b->tops + column) : SF_PANEL_ROWS - 1) * columns + column;
    EACH_POINT(i)
    sums[i] = load(b->rows[shared ? 0 : i] + at);
    for (at -= columns; at > column; at -= columns)
        EACH_POINT(i)
    sums[i] = fused(sums[i], splat(b->t[i]), load(b->rows[shared ? 0 : i] + at));
    EACH_POINT(i)
    sums[i] += load(b->rows[shared ? 0 : i] + column);
}

INLINE void write_rows(const batch *b, bool shared, int count, ptrdiff_t columns,
                       const sf_output *output, ptrdiff_t row) {
    ptrdiff_t width = output->width;
    double *out = output->values + row * width;
    for (ptrdiff_t next = 0; next < width; next += WIDTH) {
        /* The last vector overlaps the one before, rather than run past the row. */
        ptrdiff_t column = next + WIDTH > width && next ? width - WIDTH : next;
        vec sums[POINTS];
        /* The stores jump from row to row, which the processor's own prefetching cannot follow. */
        uintptr_t ahead = (uintptr_t)out + sizeof(double) * POINTS * (BATCHES_AHEAD * width + next);
        UNROLLED_FOR(int line = 0; line < WIDTH; line++)
            __builtin_prefetch((const void *)(ahead + CACHE_LINE * line), 1);
        horner(b, shared, columns, output->first + column, sums);
        if (count == POINTS && width >= WIDTH)
            EACH_POINT(i) {
                vec sum = sums[i];
                memcpy(out + i * width + column, &sum, sizeof sum);
            }
        else {
            double lanes[POINTS][WIDTH];
            EACH_POINT(i) {
                vec sum = sums[i];
                memcpy(lanes[i], &sum, sizeof sum);
            }
            for (int i = 0; i < count; i++)
                UNROLLED_FOR(int lane = 0; lane < WIDTH; lane++)
                    if (lane < width)
                        out[i * width + column + lane] = lanes[i][lane];
        }
    }
}

static ptrdiff_t evaluate(const sf_table *table, const double *k, ptrdiff_t points,
                          const sf_output *outputs, int output_count) {
    const sf_panel *last = table->panels;
    ptrdiff_t missing = 0;
    for (ptrdiff_t row = 0; row < points; row += POINTS) {
        int count = points - row < POINTS ? (int)(points - row) : POINTS;
        double x[POINTS];
        bool shared = true;
        EACH_POINT(i) {
            x[i] = k[row + (i < count ? i : 0)];
            shared &= (last->low <= x[i]) & (x[i] < last->high);
        }
        const sf_panel *found[POINTS];
        if (!shared)
            sf_find_panels(table, x, POINTS, found);
        batch b;
        b.tops = last->tops;
        EACH_POINT(i) {
            const sf_panel *panel = shared ? last : found[i];
            missing += !panel && i < count;
            b.t[i] = panel ? (x[i] - panel->centre) * panel->scale : 0;
            last = panel ? panel : last;
            b.rows[i] = last->rows;
        }
        for (const sf_output *output = outputs; output < outputs + output_count; output++)
            if (shared)
                write_rows(&b, true, count, table->columns, output, row);
            else
                write_rows(&b, false, count, table->columns, output, row);
    }
    return missing;
}

/* From the top down, t^n gives way to t^n - T_n(t) / 2^(n-1), which moves it by 2^(1-n) at most.
 * Below the panel's degree that goes on while the cut stays within `spare`. The changes are kept
 * apart from the terms, so that their rounding is in proportion to them. */
static double fold_down(double *terms, int count, double spare, double *changes) {
    double cut = 0;
    for (int n = count - 1; n > 0; n--) {
        double share = terms[n] + changes[n];
        if (n <= SF_DEGREE && !(cut + ldexp(fabs(share), 1 - n) <= spare))
            break;
        cut += ldexp(fabs(share), 1 - n) + 2 * ROUNDOFF * (fabs(share) + fabs(changes[n]));
        terms[n] = changes[n] = 0;
        for (int j = 1, power = n - 2; power >= 0 && share != 0; j++, power -= 2) {
            share *= -(double)((power + 2) * (power + 1)) / (4 * j * (n - j));
            changes[power] -= share;
            cut += ROUNDOFF * (3 * j * fabs(share) + fabs(changes[power]));
        }
    }
    return cut;
}

static void economize(const double *series, const double *lo, int count, ptrdiff_t columns,
                      double *rows, double *cut, double *rounding) {
    for (ptrdiff_t column = 0; column < columns; column++) {
        double terms[SF_MAX_TERMS] = {0}, changes[SF_MAX_TERMS] = {0};
        for (int n = 0; n < count; n++)
            terms[n] = n ? series[n * columns + column] : lo[column];
        cut[column] = fold_down(terms, count, NEGLIGIBLE * fabs(series[column]), changes);
        rows[column] = series[column] + 0;
        /* Term n is rounded when given and when changed, n times with t, and by at most n products
         * and n + 1 sums before the last sum, which rounds the whole. */
        double roundings = fabs(series[column]);
        for (int n = 0; n <= SF_DEGREE; n++) {
            rows[(n + 1) * columns + column] = terms[n] + changes[n];
            roundings += (3 * n + 4) * fabs(terms[n] + changes[n]);
        }
        rounding[column] = 1.001 * ROUNDOFF * roundings;
    }
}

const sf_panels SF_VARIANT(sf_panels) = {evaluate, economize};
