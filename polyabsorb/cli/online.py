"""The commands reach and balance."""

from typing import Any

COMMANDS: dict[str, Any] = {}
