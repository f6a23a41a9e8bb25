"""Tell a table's shape on evidence, read its graph, and check the outcome."""
