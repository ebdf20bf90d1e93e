"""The time budget, size limits, compilation and atomic writes."""
