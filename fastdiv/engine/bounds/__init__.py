"""Values that no choice exceeds, and the linear algebra that they share."""
