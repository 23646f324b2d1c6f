"""The standard collections: what is in them, how to get it, and the best that is known about it."""
