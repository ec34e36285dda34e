"""The invariance equations, solved by Newton's method."""
