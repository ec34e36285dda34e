"""The exact algebra of a network: its branches, where they collide, and their values at one k."""
