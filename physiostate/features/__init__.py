"""Samples to numbers: beats, quality and one row per window. No I/O."""
