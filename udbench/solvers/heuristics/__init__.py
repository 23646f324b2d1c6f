"""Simple methods from the literature: starts for the search, and yardsticks."""
