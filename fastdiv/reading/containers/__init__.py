"""Unwrap what a graph may come in: compression, archives, workbooks and folders of parts."""
