"""The interactive page. Only `panels`, `page` and `server` know Bokeh."""
