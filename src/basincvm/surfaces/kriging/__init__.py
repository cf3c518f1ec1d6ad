"""Kriging: variograms and their fit, the linear systems, blunders and ties."""
