"""The coherent search, from conditioned data to candidates."""
