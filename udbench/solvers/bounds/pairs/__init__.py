"""The bound from pairs, for markets with few items. docs/certificates.md has the rule."""
