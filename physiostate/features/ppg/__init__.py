"""Pulses in a PPG: where they are, their shape, and whether to trust them."""
