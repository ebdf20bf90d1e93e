"""Vector sets, their flats, symmetries and the distance δ_T."""
