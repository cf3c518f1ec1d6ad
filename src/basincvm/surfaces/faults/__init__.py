"""Faults: their shapes, the blocks between them, and the offsets of horizons."""
