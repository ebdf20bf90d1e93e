"""Forwards to `polyabsorb.tables.sequences`."""

from polyabsorb.tables.sequences import *  # noqa: F403
