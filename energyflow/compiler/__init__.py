"""Walks the graph and emits the program."""
