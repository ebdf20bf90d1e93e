"""An absorbing polytope a little larger than M_T, with the rows that prove it."""
