"""The names of the families, apart from their builders so that --help loads nothing heavy."""

FAMILIES = {
    "binary": ("d", "the non-zero vectors of {0, 1}^d"),
    "ternary": ("d", "the non-zero vectors of {−1, 0, 1}^d"),
    "interval": ("d", "0/1 vectors whose ones are consecutive"),
    "root": ("A3", "a root system: An, Bn, Cn, Dn, E6 to E8, F4, G2, H3, H4"),
    "polygon": ("n", "n unit vectors in the plane, at equal angles"),
    "lower-bound": ("k,δ", "the paper's lower-bound set, in R^2k"),
    "ladder": ("d,k", "e_1 and 2^j e_1 + e_i for j ≤ k, of length 1"),
    "random": ("n,d,seed", "n random unit vectors in R^d"),
}
"""The arguments of each family, and what it is."""
