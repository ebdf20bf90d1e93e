"""The absorbing (T-projective) test and the plain iteration."""
