"""The command schedule."""

from typing import Any

COMMANDS: dict[str, Any] = {}
