"""The search for M_T, chamber by chamber. Nothing here is trusted."""
