"""Ways to a smaller problem that still holds an optimum, and the one way back: `postsolve`."""
