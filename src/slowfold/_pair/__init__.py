"""Two beads joined by a spring."""
