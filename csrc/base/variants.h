/* A kernel's source is compiled once for each instruction set, with VARIANT set to its name, and
 * defines one table of functions. The table in use is chosen at run time. */
#ifndef SLOWFOLD_VARIANTS_H
#define SLOWFOLD_VARIANTS_H

enum { SF_BASELINE, SF_AVX2, SF_AVX512 };

#define SF_JOIN(table, variant) table##_##variant
#define SF_JOIN_EXPANDED(table, variant) SF_JOIN(table, variant)

/* The name of this build's table. */
#define SF_VARIANT(table) SF_JOIN_EXPANDED(table, VARIANT)

#ifdef __x86_64__
#define SF_CHOOSE(table, variant)                                                                  \
    (variant == SF_AVX512 ? &table##_avx512                                                        \
     : variant == SF_AVX2 ? &table##_avx2                                                          \
                          : &table##_baseline)
#else
#define SF_CHOOSE(table, variant) ((void)variant, &table##_baseline)
#endif

/* For a type `table`, defines table_for(variant). */
#define SF_DECLARE_VARIANTS(table)                                                                 \
    extern const table table##_baseline, table##_avx2, table##_avx512;                             \
    static inline const table *table##_for(int variant) { return SF_CHOOSE(table, variant); }      \
    extern const table table##_baseline

/* This CPU can run every variant up to this one. */
static inline int sf_best_variant(void) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? SF_AVX512
                                                                                       : SF_AVX2;
#endif
    return SF_BASELINE;
}

#endif
