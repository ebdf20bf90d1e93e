"""K_T against M_T: the ratio of their radii, by rank and δ_T, over unit sets."""

import matplotlib.pyplot as plt
import numpy as np
from study import COLOURS, save

import polyabsorb as pa

NAMED = [f"{kind}:{d}" for kind in ("binary", "ternary", "interval") for d in (2, 3, 4)]
NAMED += [f"root:{name}" for name in ("G2", "A3", "B3", "A4", "B4", "D4", "F4")]
SIZES = {2: (3, 5, 10), 3: (3, 4, 6, 9), 4: (4, 5)}
RANDOM = [f"random:{n},{d},{seed}" for d in SIZES for n in SIZES[d] for seed in range(6)]


def measure(name):
    T = pa.family(name, normalize=True)
    K, found = pa.constructed_set(T), pa.minimal_set(T, tol=1e-3, time_limit=120)
    return {
        "set": name,
        "rank": T.rank,
        "delta": K.delta,
        "constructed_radius": K.radius,
        "lower": found.lower,
        "upper": found.upper,
        "converged": found.converged,
        "certified": found.certified,
        "ratio": K.radius / found.upper,
    }


def main():
    rows = [measure(name) for name in NAMED + RANDOM]
    figure, axis = plt.subplots(figsize=(6.5, 4.5), layout="constrained")
    for rank, colour, marker in zip(SIZES, COLOURS, "os^", strict=False):
        own = [row for row in rows if row["rank"] == rank]
        x, y = np.array([[1 / row["delta"], row["ratio"]] for row in own]).T
        slope = np.polyfit(np.log(x), np.log(y), 1)[0]
        axis.loglog(x, y, marker, color=colour, ms=5, label=f"rank {rank}: slope {abs(slope):.2f}")
        print(
            f"rank {rank}: {len(own)} sets, ratio {y.min():.3g} to {y.max():.3g}, slope {slope:.2f}"
        )
    axis.set(
        xlabel="$1/δ_T$", ylabel="radius of $K_T$ / G(T)", title="What the construction gives away"
    )
    axis.legend()
    save("radii", rows, figure)


if __name__ == "__main__":
    main()
