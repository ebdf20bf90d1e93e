"""The two-sided solver, which brackets G(T) between a word and an absorbing polytope."""
