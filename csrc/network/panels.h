/* Piecewise polynomials in k, with any number of real columns. */
#ifndef SLOWFOLD_PANELS_H
#define SLOWFOLD_PANELS_H

#include <stddef.h>

#include "base/variants.h"

enum {
    SF_DEGREE = 16,
    SF_BATCH = 8,                  /* points that are taken at once */
    SF_PANEL_ROWS = SF_DEGREE + 2, /* the constant takes two: its high part, then its low part */
    SF_PANEL_PADDING = 8           /* entries that may be read past the last row, or past `tops` */
};

/* Serves low <= k < high with polynomials in t = (k - centre) scale. */
typedef struct {
    double low, high, centre, scale;
    const double *rows;        /* [SF_PANEL_ROWS][columns] */
    const unsigned char *tops; /* each column's last row that is not 0 */
} sf_panel;

typedef struct {
    ptrdiff_t count, columns;
    const double *lows; /* of the panels, rising */
    const sf_panel *panels;
} sf_table;

/* The panel that serves each k, or NULL. The table is not empty. The searches go in step, so that
 * their loads overlap. */
static inline void sf_find_panels(const sf_table *table, const double *k, int points,
                                  const sf_panel **found) {
    ptrdiff_t at[SF_BATCH] = {0};
    for (ptrdiff_t count = table->count; count > 1; count -= count / 2)
        for (int i = 0; i < points; i++) /* by a mask, since a branch could not be predicted */
            at[i] += -(ptrdiff_t)(table->lows[at[i] + count / 2] <= k[i]) & count / 2;
    for (int i = 0; i < points; i++) {
        const sf_panel *panel = table->panels + at[i];
        found[i] = panel->low <= k[i] && k[i] < panel->high ? panel : NULL;
    }
}

/* Columns first ... first + width - 1 go to `values`, a row for each point. */
typedef struct {
    ptrdiff_t first, width;
    double *values;
} sf_output;

typedef struct {
    /* Returns how many points have no panel. Their rows are written, but mean nothing. */
    ptrdiff_t (*evaluate)(const sf_table *table, const double *k, ptrdiff_t points,
                          const sf_output *outputs, int output_count);
    /* Shortens series [terms][columns], whose constants have low parts `lo`, to a panel's rows.
     * For |t| <= 1, each column as evaluated is within `cut` plus `rounding` of its series. */
    void (*economize)(const double *series, const double *lo, int terms, ptrdiff_t columns,
                      double *rows, double *cut, double *rounding);
} sf_panels;

enum { SF_MAX_TERMS = 128 };

SF_DECLARE_VARIANTS(sf_panels);

#endif
