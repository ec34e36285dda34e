"""Arguments, limits, immutability, chunks and threads."""
