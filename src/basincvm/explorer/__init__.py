"""The interactive page. `maps`, `sections` and `profiles` sample a `Scene` without Bokeh."""
