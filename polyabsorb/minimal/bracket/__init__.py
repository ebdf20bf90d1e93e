"""Bounds on G(T) for a part whose minimal set is out of reach."""
