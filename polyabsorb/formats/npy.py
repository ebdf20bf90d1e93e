"""Forwards to `polyabsorb.tables.npy`."""

from polyabsorb.tables.npy import *  # noqa: F403
