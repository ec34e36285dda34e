"""Plots. Each function draws on the matplotlib axes it is given, and returns them."""
