"""Reading and writing. Parsers take text or bytes; `instances`, `solutions` and `certificates` open the files."""
