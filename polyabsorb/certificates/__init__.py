"""Certificates and their exact checker, which imports no solver."""
