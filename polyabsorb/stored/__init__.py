"""Pickles as plain, versioned data, and all that knows the files of earlier releases."""
