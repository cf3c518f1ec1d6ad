"""The inputs of wave-propagation and location codes, one module a format."""
