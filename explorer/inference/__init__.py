"""What a candidate says about its source, with uncertainties."""
