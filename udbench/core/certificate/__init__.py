"""The checker of upper bounds, with a module for the arithmetic of each rule."""
