"""A synthetic Sichuan-like basin: the published velocities in an invented geometry."""
