"""Geometry: variograms, kriging, meshes, and the columns that stack them."""
