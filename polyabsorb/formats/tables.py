"""Forwards to `polyabsorb.tables.grid`."""

from polyabsorb.tables.grid import *  # noqa: F403
