"""The browser apps: one store per visitor, and pages on it."""
