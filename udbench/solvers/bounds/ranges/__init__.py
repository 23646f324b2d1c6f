"""The bound by ranges alone, for markets with few items."""
