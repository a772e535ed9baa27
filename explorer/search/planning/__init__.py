"""What is fixed before any data are filtered: the bank, the sky grid, the threshold and the spans to search."""
