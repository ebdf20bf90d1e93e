"""Forwards to `polyabsorb.vectors.reading`."""

from polyabsorb.vectors.reading import *  # noqa: F403
