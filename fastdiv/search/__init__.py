"""Heuristic searches that several solvers share."""
