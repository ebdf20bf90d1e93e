"""The check of a minimal set that is listed chamber by chamber."""
