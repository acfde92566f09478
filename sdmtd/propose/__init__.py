"""Rule arithmetic: proposing rules that word alignment misses."""
