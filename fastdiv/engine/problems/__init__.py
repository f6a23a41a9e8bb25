"""The kinds of problem, each with its plan and with what is special about it."""
