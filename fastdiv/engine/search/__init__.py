"""Heuristics that look for a better choice."""
