"""Words as ids."""
