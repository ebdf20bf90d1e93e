"""Grids of cases, run locally or on a cluster."""
