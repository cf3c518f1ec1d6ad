"""One module a format: a file in, an observation out."""
