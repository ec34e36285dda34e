"""The weak-coupling series."""
