"""Forwards to `polyabsorb.tables.text`."""

from polyabsorb.tables.text import *  # noqa: F403
