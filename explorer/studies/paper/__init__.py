"""The paper's own calculations, for any network: its tables, the cost of its searches, and sky responses."""
