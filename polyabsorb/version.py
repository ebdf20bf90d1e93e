"""The package version."""

__version__ = "4.0.0"
