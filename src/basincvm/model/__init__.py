"""The model, its evaluator and its saved form."""
