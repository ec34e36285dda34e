"""The pair in exact arithmetic: slow, and right for every input."""
