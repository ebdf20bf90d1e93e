"""M_T in the plane and under a reflection group."""
