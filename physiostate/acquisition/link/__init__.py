"""The serial link: from a board's bytes to samples on the host's clock."""
