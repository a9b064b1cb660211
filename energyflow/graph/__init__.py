"""Expands a scenario into the bipartite graph of devices and pools, with every value an array."""
