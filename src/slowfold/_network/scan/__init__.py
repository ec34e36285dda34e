"""Fast scans of a network in double precision, on piecewise polynomials in k."""
