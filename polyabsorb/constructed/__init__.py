"""K_T, the paper's explicit absorbing set."""
