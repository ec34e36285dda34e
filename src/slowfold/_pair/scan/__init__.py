"""The pair in double precision, through the kernels."""
