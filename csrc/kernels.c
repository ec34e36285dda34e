/* The one kernel source, compiled once for each instruction set with VARIANT set to its name. */
#include "kernel/coupling.h"
#include "kernel/discriminant.h"
#include "kernel/eigenvalues.h"
#include "kernel/reduce.h"
#include "kernel/roots.h"

#define QUOTED(name) #name
#define DEFINE_KERNELS(variant)                                                                    \
    const struct kernels slowfold_##variant = {                                                    \
        .name = QUOTED(variant),                                                                   \
        .eigenvalues = scan_eigenvalues,                                                           \
        .reduce = scan_reduction,                                                                  \
        .discriminant = scan_discriminant,                                                         \
        .critical_coupling = map_critical_coupling,                                                \
        .quartic_roots = solve_quartics,                                                           \
        .classify_quartics = classify_quartics,                                                    \
    }
#define DEFINE_EXPANDED(variant) DEFINE_KERNELS(variant)

DEFINE_EXPANDED(VARIANT);
