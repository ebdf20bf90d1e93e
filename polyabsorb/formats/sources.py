"""Forwards to `polyabsorb.tables.sources`."""

from polyabsorb.tables.sources import *  # noqa: F403
