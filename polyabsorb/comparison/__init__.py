"""K_T beside M_T."""
