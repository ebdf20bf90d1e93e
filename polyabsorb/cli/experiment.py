"""The command experiment."""

from typing import Any

COMMANDS: dict[str, Any] = {}
