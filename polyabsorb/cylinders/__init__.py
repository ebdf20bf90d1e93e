"""The cylinder set C_T."""
