"""Whole spans of k at a time, as power series that prove their own error."""
