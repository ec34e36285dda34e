"""Any linear system of beads."""
