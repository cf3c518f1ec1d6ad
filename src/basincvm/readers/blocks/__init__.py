"""Models stored as blocks of nodes: GeoModelGrids, and SW4's sfile and rfile."""
