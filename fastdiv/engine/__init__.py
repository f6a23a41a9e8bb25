"""The solver. It takes a problem, settings and a clock, and gives back a choice and a bound.

It knows nothing of networks, exposures, ids or files. Start reading at `loop`.
"""
