"""Scenarios and results as text, pictures and equations."""
