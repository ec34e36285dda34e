/* Moves batches to and from the caller's row-major arrays. */
#ifndef SLOWFOLD_ROWS_H
#define SLOWFOLD_ROWS_H

#include "base/vector.h"

/* The first `count` lanes from memory; the others repeat the last. */
static inline void load_lanes(doubles *x, const double *source, int count) {
    if (count == LANES)
        EACH(i)
            memcpy(&x->part[i], source + i * WIDTH, sizeof(vec));
    else
        for (int lane = 0; lane < LANES; lane++)
            x->lane[lane] = source[lane < count ? lane : count - 1];
}

/* A column of the output: `values` times `factor`, with -0 turned into 0. */
struct column {
    const doubles *values;
    double factor;
};

#ifdef __clang__
#define shuffled(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define shuffled(a, b, ...) __builtin_shuffle(a, b, (bits){__VA_ARGS__})
#endif

/* The first or second halves of a and b, interleaved. */
#if WIDTH == 8
#define zipped(a, b, n) shuffled(a, b, n, n + 8, n + 1, n + 9, n + 2, n + 10, n + 3, n + 11)
#elif WIDTH == 2
#define zipped(a, b, n) shuffled(a, b, n, n + 2)
#endif

/* Writes WIDTH rows from their columns. `width` is a power of two. */
INLINE void store_transposed(double *out, vec block[8], int width) {
#if WIDTH == 4
    /* A shuffle across a register's halves is slow here, so those are stored apart. */
    typedef double half __attribute__((vector_size(16)));
    if (width == 1)
        memcpy(out, block, sizeof(vec));
    UNROLLED_FOR(int j = 0; j + 1 < width; j += 2) {
        vec pairs[2] = {shuffled(block[j], block[j + 1], 0, 4, 2, 6),
                        shuffled(block[j], block[j + 1], 1, 5, 3, 7)};
        UNROLLED_FOR(int row = 0; row < WIDTH; row++) {
            half pair = row < 2 ? _mm256_castpd256_pd128(pairs[row % 2])
                                : _mm256_extractf128_pd(pairs[row % 2], 1);
            memcpy(out + row * width + j, &pair, sizeof pair);
        }
    }
#else
    vec next[8];
    UNROLLED_FOR(int done = 1; done < width; done *= 2) { /* perfect shuffles */
        for (int j = 0; j < width / 2; j++) {
            next[2 * j] = zipped(block[j], block[j + width / 2], 0);
            next[2 * j + 1] = zipped(block[j], block[j + width / 2], WIDTH / 2);
        }
        UNROLLED_FOR(int j = 0; j < width; j++)
            block[j] = next[j];
    }
    UNROLLED_FOR(int j = 0; j < width; j++) {
        vec row = block[j];
        memcpy(out + j * WIDTH, &row, sizeof row);
    }
#endif
}

/* Writes `count` rows, each with one lane of every column. `width` is at most 8. */
INLINE void store_columns(double *out, const struct column *columns, int width, int count) {
    if (count < LANES || !__builtin_constant_p(width) || width & (width - 1)) {
        for (int j = 0; j < width; j++)
            for (int lane = 0; lane < count; lane++)
                out[lane * width + j] = columns[j].values->lane[lane] * columns[j].factor + 0;
        return;
    }
    for (int i = 0; i < PARTS; i++) {
        vec block[8];
        for (int j = 0; j < width; j++)
            block[j] = fused(columns[j].values->part[i], splat(columns[j].factor), splat(0));
        store_transposed(out + i * WIDTH * width, block, width);
    }
}

INLINE void store_rows(double *out, const doubles *values, int width, int count) {
    struct column columns[8];
    for (int j = 0; j < width; j++)
        columns[j] = (struct column){values + j, 1};
    store_columns(out, columns, width, count);
}

/* Output to be fetched while a batch is computed, as runs of four doubles a lane. A line at a time
 * between the arithmetic hides the memory's latency; all at once does not. */
struct ahead {
    uintptr_t run[3];
    int runs;
};

/* Each step, taken for every part i, fetches a quarter of a run. */
INLINE void fetch_ahead(const struct ahead *ahead, int step, int i) {
    enum { LINE = 64, LINES = LANES * sizeof(double) / LINE };
    if (i < LINES && step < 4 * ahead->runs)
        __builtin_prefetch((const void *)(ahead->run[step / 4] + LINE * (step % 4 * LINES + i)), 0,
                           2);
}

/* Appends first + lane to `list` for each lane below `count` that is true. */
static inline int list_lanes(const masks *where, int first, int count, int *list) {
    int listed = 0;
    if (!any(where))
        return 0;
    for (uint64_t rest = batch_bits(where); rest; rest &= rest - 1)
        if (__builtin_ctzll(rest) < count)
            list[listed++] = first + __builtin_ctzll(rest);
    return listed;
}

#endif
