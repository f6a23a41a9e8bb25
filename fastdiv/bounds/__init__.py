"""Upper bounds on the diversity index, one a file."""
