"""Points, voxets, site maps and explanations of a built basin."""
