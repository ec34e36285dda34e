"""Linear Langevin systems of any size, with no word of beads."""
