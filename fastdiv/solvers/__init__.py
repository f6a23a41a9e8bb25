"""The methods of `solve`, and the stages of `auto`. Each reports to a SolveState."""
