"""Plots. Each function draws on the matplotlib axes it is given, and returns them."""

from ._coefficients import coefficients, series
from ._critical_map import critical_map
from ._dynamics import error, paths, power_spectra
from ._figures import paper_figures
from ._spectrum import spectrum

__all__ = [
    "coefficients",
    "critical_map",
    "error",
    "paper_figures",
    "paths",
    "power_spectra",
    "series",
    "spectrum",
]

for _name in __all__:  # so that a pickle names no private module
    globals()[_name].__module__ = __name__
