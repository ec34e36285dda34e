/* A group of two branches, with their copies, lies at m ± √d, where d(t) = tr (B - m)² / size. */
#ifndef SLOWFOLD_DISCRIMINANT_H
#define SLOWFOLD_DISCRIMINANT_H

#include "network/engine/expansion.h"

typedef struct {
    int degree;
    double terms[2 * SF_MOST_ORDER + 1], error;
} scalar_series;

typedef struct {
    scalar_series series;                                      /* the real part of d */
    double norms[SF_MOST_ORDER + 1], sizes[SF_MOST_ORDER + 1]; /* of the terms of B - m, and of m */
} discriminant;

/* In double-double, since near a Jordan block d is far less than the squares that make it up. */
static void find_discriminant(arena *memory, const expansion *e, int leader, discriminant *d) {
    SCRATCH;
    const grouping *g = e->groups;
    int count = 0, parts = is_own_mirror(g, leader) ? 1 : 2, *columns = ARRAY(int, g->size);
    EACH_MEMBER(j, g, leader)
        columns[count++] = j;
    number *entries = take(memory, sizeof(number) * 2 * (e->order + 1) * count * count);
#define ENTRY(m, i, j) (entries + 2 * (((m) * count + (i)) * count + (j)))
    for (int m = 0; m <= e->order; m++) {
        number mean[2] = {{0, 0}, {0, 0}};
        FOR(i, count) {
            FOR(j, count)
                if (parts == 1) /* its real block has the same eigenvalues */
                    *ENTRY(m, i, j) = entry(e->blocks[m], columns[i], columns[j]);
                else
                    complex_entry(e->blocks[m], g->mate, columns[i], columns[j], ENTRY(m, i, j),
                                  ENTRY(m, i, j) + 1);
            FOR(part, parts)
                mean[part] = plus(mean[part], ENTRY(m, i, i)[part]);
        }
        d->norms[m] = d->sizes[m] = 0;
        FOR(part, parts) {
            number shift = over(mean[part], exactly(-count));
            d->sizes[m] += fabs(shift.hi);
            FOR(i, count) {
                ENTRY(m, i, i)[part] = plus(ENTRY(m, i, i)[part], shift);
                FOR(j, count)
                    d->norms[m] += ENTRY(m, i, j)[part].hi * ENTRY(m, i, j)[part].hi;
            }
        }
        d->norms[m] = sqrt(d->norms[m]);
    }
    d->series.degree = 2 * e->order;
    for (int m = 0; m <= 2 * e->order; m++) {
        number sum = exactly(0);
        for (int a = m > e->order ? m - e->order : 0; 2 * a <= m; a++)
            FOR(i, count)
                FOR(j, count)
                    FOR(part, parts) {
                        number term = times(ENTRY(a, i, j)[part], ENTRY(m - a, j, i)[part]);
                        double ways = (part ? -1 : 1) * (2 * a < m ? 2 : 1);
                        sum = plus(sum, (number){ways * term.hi, ways * term.lo});
                    }
        d->series.terms[m] = sum.hi / count;
    }
#undef ENTRY
}

/* Of the series for |t| <= reach, as doubles evaluate it. The block is known to within `slack`. */
static double discriminant_error(const discriminant *d, double slack, double reach) {
    double norm = 0, size = 0, terms = 0;
    for (int m = d->series.degree / 2; m >= 0; m--)
        norm = norm * reach + d->norms[m], size = size * reach + d->sizes[m];
    for (int m = d->series.degree; m >= 0; m--)
        terms = terms * reach + fabs(d->series.terms[m]);
    slack = 2 * slack + 0x1p-100 * ((d->series.degree + 2) * norm + 4 * size);
    return (slack * (2 * norm + slack) + 0x1p-45 * terms) * UPWARD;
}

#endif
