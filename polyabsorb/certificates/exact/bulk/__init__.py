"""Many points at once, in arrays of 64-bit integers whose last axis numbers the points."""
