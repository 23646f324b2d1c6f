"""What the compiled inner loops stand on: compiling, caching, and a few small data structures."""
