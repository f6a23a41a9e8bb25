"""The low-rank bound: a semidefinite relaxation with cuts, for graphs of any size."""
