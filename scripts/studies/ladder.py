"""How much the ladders' explicit word gives away against G(T)."""

from study import save

import polyabsorb as pa

LADDERS = ((2, 2), (2, 8), (3, 1), (3, 2), (3, 4), (3, 6), (3, 8), (4, 1))


def measure(T, word_lower):
    delta, found = pa.delta(T), pa.minimal_set(T, tol=1e-2, time_limit=600)
    row = {
        "set": T.name,
        "rank": T.rank,
        "delta_squared": delta.delta_squared,
        "word_lower": word_lower,
        "lower": found.lower,
        "upper": found.upper,
        "converged": found.converged,
        "certified": found.certified,
        "lower_times_delta_to_rank_minus_1": found.lower * delta.delta ** (T.rank - 1),
    }
    print(*row.values(), flush=True)
    return row


def main():
    rows = []
    for rank, height in LADDERS:
        word = pa.verify(pa.ladder_certificate(rank, height))
        rows.append(measure(pa.family(f"ladder:{rank},{height}"), word.lower))
    save("ladder", rows)


if __name__ == "__main__":
    main()
