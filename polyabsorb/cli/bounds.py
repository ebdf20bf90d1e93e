"""The commands compare, minimal, verify and delta."""

from typing import Any

COMMANDS: dict[str, Any] = {}
