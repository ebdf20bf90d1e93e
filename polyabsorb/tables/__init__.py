"""Cells of text from files, standard input and pasted matrices, before they mean anything."""
