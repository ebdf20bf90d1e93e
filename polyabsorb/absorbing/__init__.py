"""Absorbing sets: the test, K_T, the minimal set and the lattice set."""
