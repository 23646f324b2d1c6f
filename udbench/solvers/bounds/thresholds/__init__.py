"""The bound from thresholds, for a product line: a market with a shelf or set-up costs."""
