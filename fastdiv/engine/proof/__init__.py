"""Ways to an optimum with a proof: enumeration, branching, and the integer program."""
