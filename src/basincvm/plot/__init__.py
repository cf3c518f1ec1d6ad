"""Figures. Each takes and returns matplotlib axes."""

from basincvm.plot._section import section

__all__ = ["section"]
