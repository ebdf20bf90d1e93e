"""Scenes on the interactive page, drawn with Plotly."""
