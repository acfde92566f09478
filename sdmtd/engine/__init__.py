"""Runs passes on worker processes, adds up their deltas and checkpoints the sums."""
