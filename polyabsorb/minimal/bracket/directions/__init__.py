"""The choice of new directions."""
