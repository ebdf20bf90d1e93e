"""The points that greedy reaches, and their words."""
