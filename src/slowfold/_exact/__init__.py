"""Exact and arbitrary-precision arithmetic, with no physics."""
