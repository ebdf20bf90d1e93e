"""Total completion time scheduling under scenarios."""
