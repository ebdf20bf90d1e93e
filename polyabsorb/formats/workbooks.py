"""Forwards to `polyabsorb.tables.workbooks`."""

from polyabsorb.tables.workbooks import *  # noqa: F403
