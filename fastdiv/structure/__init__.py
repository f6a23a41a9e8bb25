"""Exact presolve that uses the shape of the graph: trees, cliques, blocks and heavy edges."""
