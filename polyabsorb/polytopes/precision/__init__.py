"""The errors of float polytopes, and the comparisons that are made from them."""
