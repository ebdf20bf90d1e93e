"""Exact and floating-point polytopes."""
