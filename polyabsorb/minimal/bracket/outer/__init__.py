"""The absorbing polytope: its offsets, rows and radius."""
