"""Rock properties: depth functions, relations, limits and fits to logs."""
