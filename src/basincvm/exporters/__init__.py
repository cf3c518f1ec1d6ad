"""One module for each output format, behind `export`."""
