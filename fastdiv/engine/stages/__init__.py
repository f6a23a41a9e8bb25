"""The steps of a solve, and when each applies. A problem lists its own in its plan."""
