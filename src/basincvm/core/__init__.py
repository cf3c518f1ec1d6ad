"""Errors, units, coordinate systems, the grid and the plain observation types."""
