#include "pair/coupling.h"
#include "pair/discriminant.h"
#include "pair/eigenvalues.h"
#include "pair/reduce.h"

const sf_kernels SF_VARIANT(sf_kernels) = {
    .eigenvalues = scan_eigenvalues,
    .reduce = scan_reduction,
    .discriminant = scan_discriminant,
    .critical_coupling = map_critical_coupling,
};
