"""One exact k at a time, to any precision."""
