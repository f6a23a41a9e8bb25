"""Read text, JSON and typed data into columns, and their cells as ids and numbers."""
