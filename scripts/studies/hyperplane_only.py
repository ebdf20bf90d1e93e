"""For which small sets do some radii make the hyperplane-only construction absorb?"""

from collections import Counter
from itertools import combinations, permutations, product

from study import save

import polyabsorb as pa

SIZES = (3, 4, 5)
NAMED = ["root:A3", "root:B3", "binary:3", "interval:3", "ternary:3", "ladder:3,1", "ladder:3,3"]
NAMED += ["random:5,3,0", "root:A4", "interval:4"]
ANY_RADIUS = 1e9
"""A tolerance at which the search ends with the first radii that absorb."""


def line(row):
    return max(row, tuple(-x for x in row))


def classes(size):
    """One set of {−1, 0, 1} directions from each class under signed permutations of the axes."""
    pool = sorted({line(row) for row in product((-1, 0, 1), repeat=3) if any(row)})
    maps = list(product(permutations(range(3)), product((1, -1), repeat=3)))
    for rows in combinations(pool, size):
        images = (
            tuple(sorted(line(tuple(signs[k] * row[k] for k in order)) for row in rows))
            for order, signs in maps
        )
        if rows == max(images):
            yield ";".join(",".join(map(str, row)) for row in rows)


def measure(T):
    found = pa.least_radii(T, skip_ranks=False, tol=ANY_RADIUS, time_limit=300)
    row = {
        "set": T.name,
        "lines": pa.flats(T).counts[0],
        "rank": T.rank,
        "papers_radii_absorb": pa.check_absorbing(T, pa.hyperplane_construction(T)).absorbing,
        "some_radii_absorb": found.absorbs,
        "none_is_proved": found.certified,
        "radii": " ".join(map(repr, found.radii or ())),
    }
    print(*row.values(), flush=True)
    return row


def main():
    names = [name for size in SIZES for name in classes(size)]
    small = [pa.read_vectors(name, normalize=True) for name in names]
    rows = [measure(T) for T in small if T.rank == 3]
    keys = "lines", "papers_radii_absorb", "some_radii_absorb", "none_is_proved"
    print(keys, *Counter(tuple(map(row.get, keys)) for row in rows).items(), sep="\n")
    save("hyperplane_only", rows + [measure(pa.family(name, normalize=True)) for name in NAMED])


if __name__ == "__main__":
    main()
