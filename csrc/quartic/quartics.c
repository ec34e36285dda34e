#include "quartic/roots.h"

const sf_quartics SF_VARIANT(sf_quartics) = {solve_quartics, classify_quartics};
