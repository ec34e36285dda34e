/* Moves batches to and from the caller's row-major arrays. */
#ifndef SLOWFOLD_ROWS_H
#define SLOWFOLD_ROWS_H

#include "base/vector.h"

/* The first `count` lanes from memory; the others repeat the last. */
static inline void load_lanes(doubles *x, const double *source, int count) {
    if (count == LANES)
        EACH(i)
            x->part[i] = load(source + i * WIDTH);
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

/* The even or odd lanes of a and b, interleaved. */
#if WIDTH == 8
#define pairs_from(a, b, n) shuffled(a, b, n, n + 8, n + 2, n + 10, n + 4, n + 12, n + 6, n + 14)
#elif WIDTH == 4
#define pairs_from(a, b, n) shuffled(a, b, n, n + 4, n + 2, n + 6)
#else
#define pairs_from zipped
#endif

/* Writes x two lanes at a time, `stride` doubles apart. */
INLINE void store_pairs(double *out, int stride, vec x) {
#if WIDTH == 8
    _mm_storeu_pd(out, _mm512_castpd512_pd128(x));
    _mm_storeu_pd(out + stride, _mm512_extractf64x2_pd(x, 1));
    _mm_storeu_pd(out + 2 * stride, _mm512_extractf64x2_pd(x, 2));
    _mm_storeu_pd(out + 3 * stride, _mm512_extractf64x2_pd(x, 3));
#elif WIDTH == 4
    _mm256_storeu2_m128d(out + stride, out, x);
#else
    (void)stride;
    memcpy(out, &x, sizeof x);
#endif
}

/* Writes each lane's re + i im to a row of its own, where a row is `width` doubles. */
INLINE void store_complex_column(double *out, int width, vec re, vec im) {
    store_pairs(out, 2 * width, pairs_from(re, im, 0));
    store_pairs(out + width, 2 * width, pairs_from(re, im, 1));
}

/* Writes WIDTH rows from their columns. `width` is a power of two. */
INLINE void store_transposed(double *out, vec block[8], int width) {
#if WIDTH == 4
    /* A shuffle across a register's halves is slow here, so those are stored apart. */
    if (width == 1)
        memcpy(out, block, sizeof(vec));
    UNROLLED_FOR(int j = 0; j + 1 < width; j += 2)
        store_complex_column(out + j, width, block[j], block[j + 1]);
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

/* Starts to fetch the batch of rows after the one at `rows`, which need not exist. */
INLINE void fetch_next_batch(const double *rows, int width) {
    int bytes = LANES * width * sizeof(double);
    for (int byte = bytes; byte < 2 * bytes; byte += CACHE_LINE)
        __builtin_prefetch((const void *)((uintptr_t)rows + byte));
}

/* Output to be fetched while it is computed, as strips of four doubles a lane. A line or two at a
 * time between the arithmetic hides the memory's latency; all at once does not. */
struct ahead {
    uintptr_t strip[3];
    int strips;
};

/* Each step, taken for every vector i, fetches half of a strip. */
INLINE void fetch_ahead(const struct ahead *ahead, int step, int i) {
    enum { HALF = 2 * sizeof(vec) };
    int offset = (2 * i + step % 2) * HALF;
    for (int byte = 0; step < 2 * ahead->strips && byte < HALF; byte += CACHE_LINE)
        __builtin_prefetch((const void *)(ahead->strip[step / 2] + offset + byte), 0, 2);
}

/* Appends first + lane to `list` for each lane below `count` whose bit is set. */
static inline int list_bits(uint64_t lanes, int first, int count, int *list) {
    int listed = 0;
    for (lanes &= UINT64_MAX >> (64 - count); lanes; lanes &= lanes - 1)
        list[listed++] = first + __builtin_ctzll(lanes);
    return listed;
}

static inline int list_lanes(const masks *where, int first, int count, int *list) {
    return any(where) ? list_bits(batch_bits(where), first, count, list) : 0;
}

#endif
