"""Whose ECG this is, to catch a recording filed under the wrong person. It is no means of access control."""
