"""Finds a schedule for a graph, or the reason why there is none."""
