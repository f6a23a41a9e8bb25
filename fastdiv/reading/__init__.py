"""Reading networks from files and from tables in memory."""
