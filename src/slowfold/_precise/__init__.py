"""Exact and arbitrary-precision arithmetic: slow, and right for every input."""
