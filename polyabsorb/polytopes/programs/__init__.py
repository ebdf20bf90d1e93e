"""Answers by optimisation over one description, which need no hull."""
