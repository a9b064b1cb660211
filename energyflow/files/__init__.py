"""Reading and writing files: YAML with line numbers, and tables."""
