"""Which windows carry which state. No I/O."""
