"""The cohort, the training stages, the live loop and the commands."""
