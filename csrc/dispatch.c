/* Chooses among the builds of the kernels at run time. */
#include "slowfold.h"

#include <stddef.h>

extern const struct kernels slowfold_baseline, slowfold_avx2, slowfold_avx512;

const struct kernels *slowfold_variant(int index) {
#ifdef SLOWFOLD_X86_VARIANTS
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    bool avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
    if (avx512 && index-- == 0)
        return &slowfold_avx512;
    if (avx2 && index-- == 0)
        return &slowfold_avx2;
#endif
    return index == 0 ? &slowfold_baseline : NULL;
}
