"""Showing other people's text, such as a name, within a line of udbench's own."""


def printable(text: str) -> str:
    """Return the text with spaces in place of line breaks and a terminal's control codes."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)
