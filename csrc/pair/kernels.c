#include "pair/coupling.h"
#include "pair/discriminant.h"
#include "pair/eigenvalues.h"
#include "pair/ensemble.h"
#include "pair/reduce.h"

const sf_kernels SF_VARIANT(sf_kernels) = {
    .eigenvalues = scan_eigenvalues,
    .reduce = scan_reduction,
    .discriminant = scan_discriminant,
    .chart = chart_model,
    .map_eigenvalues = map_eigenvalues,
    .critical_coupling = map_critical_coupling,
};
