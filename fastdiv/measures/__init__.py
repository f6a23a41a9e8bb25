"""Measures of a network, and of a change to its exposures."""
