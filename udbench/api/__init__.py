"""The public functions. They take whatever is handy, where the layers below take one exact type."""
