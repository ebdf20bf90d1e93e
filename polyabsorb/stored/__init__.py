"""Pickles: plain, versioned data under public names, and the reading of those of release 2.0."""
