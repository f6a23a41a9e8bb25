"""Find the multipliers of a certificate, from which `fastdiv.checker` recomputes a bound."""
