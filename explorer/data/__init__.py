"""Readers and writers, one module per file format, and the conditioning of strain."""
