"""A person's state from their windows: fitting, scoring, choosing and deciding."""
