"""M_T, the smallest closed convex absorbing set."""
