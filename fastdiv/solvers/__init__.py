"""The methods of `solve`, one a file. Each reports to a SolveState."""
