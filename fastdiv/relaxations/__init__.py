"""The models that a solver and a bound share."""
