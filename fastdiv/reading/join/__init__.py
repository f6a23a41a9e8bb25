"""Join the nodes of a graph to their values, from a second file or from the caller."""
