"""One call in several arithmetics, against the true answer."""
