"""Compiled code: branch tracking and the bindings of the C kernels."""
