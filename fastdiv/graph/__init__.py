"""A network as checked arrays: how arguments become them, and the passes over them."""
