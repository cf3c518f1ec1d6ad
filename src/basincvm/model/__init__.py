"""The public face of a model, and its saved form."""
