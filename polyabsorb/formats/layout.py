"""Forwards to `polyabsorb.tables.layout`."""

from polyabsorb.tables.layout import *  # noqa: F403
