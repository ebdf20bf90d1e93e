"""The two-sided solver for the minimal set. docs/mathematics.md explains the method."""
