"""The search for the vertices of M_T, flat by flat, and the proof that it found them all."""
