"""How a person responds to a load and recovers from it (Fainzilberg 2015, 2022)."""
