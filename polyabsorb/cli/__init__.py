"""The command line: arguments in, text out, no mathematics."""
