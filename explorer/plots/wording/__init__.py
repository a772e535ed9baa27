"""Results in words and tables, the same in the terminal, on a page and in a report."""
