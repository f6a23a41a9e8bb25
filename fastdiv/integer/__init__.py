"""The integer program, and the OR-Tools back ends that solve it."""
