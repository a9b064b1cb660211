"""The thin facade that users call."""
