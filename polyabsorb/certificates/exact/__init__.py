"""The check that a listed polytope is the minimal set. docs/certificates.md has the format."""
