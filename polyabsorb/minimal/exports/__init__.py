"""Certificates of each version, the outer polytope and the witness, all derived from the result."""
