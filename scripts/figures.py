"""Draw the README's picture: python scripts/figures.py"""

from pathlib import Path

import polyabsorb as pa

PICTURE = Path(__file__).parent.parent / "docs" / "figures" / "compare.png"

if __name__ == "__main__":
    title = "binary:3, the non-zero 0/1 vectors in three dimensions"
    pa.write_figure(pa.compare(pa.family("binary:3")), PICTURE, title=title)
