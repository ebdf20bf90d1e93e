"""The commands construct, iterate, check and polytope."""

from typing import Any

COMMANDS: dict[str, Any] = {}
