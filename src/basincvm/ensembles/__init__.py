"""Many realizations of one model: their quantiles, and their files."""
