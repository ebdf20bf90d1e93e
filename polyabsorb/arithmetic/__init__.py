"""Exact numbers, integer linear algebra and the names of array types."""
