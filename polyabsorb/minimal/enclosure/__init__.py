"""The step after a search that does not end: an absorbing polytope around M_T, made without it."""
