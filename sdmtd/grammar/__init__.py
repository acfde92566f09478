"""Rule tables: extraction, scoring and printing."""
