"""Any text as LaTeX that pdflatex sets without a package, and that cannot run a command."""

import re
import unicodedata

_ESCAPES = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
# LaTeX's command for each of Unicode's combining accents.
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING MACRON}": "=",
    "\N{COMBINING BREVE}": "u",
    "\N{COMBINING DOT ABOVE}": ".",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING CEDILLA}": "c",
}
_LETTERS_SET_AS_THEY_ARE = "ßæÆøØœŒłŁ"
_GREEK = re.compile(r"GREEK (?P<case>SMALL|CAPITAL) LETTER (?P<name>[A-Z]+)")
# The other Greek capitals look like Latin ones, and LaTeX has no command for them.
_GREEK_CAPITALS = ("gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "upsilon", "phi", "psi", "omega")


def latex_text(text: str) -> str:
    """Return the text as LaTeX. A character that pdflatex cannot set is shown by its code, as in [U+4E2D]."""
    escaped = "".join(map(_character, text))
    if escaped.startswith(("[", "*")):
        return "{}" + escaped  # A line break before the text would take either as its own argument.
    return escaped


def _character(sign: str) -> str:
    if sign in _ESCAPES:
        return _ESCAPES[sign]
    if sign in _LETTERS_SET_AS_THEY_ARE:
        return sign
    return _latin(sign) or _greek(sign) or f"{{}}[U+{ord(sign):04X}]"


def _latin(sign: str) -> str | None:
    """Return the LaTeX of a printable ASCII character with at most one accent, or None for any other."""
    parts = unicodedata.normalize("NFD", sign)
    base = parts[0]
    accents = parts[1:]
    if not (base.isascii() and base.isprintable()):
        return None
    if not accents:
        return sign
    if accents in _ACCENTS:
        return f"\\{_ACCENTS[accents]}{{{base}}}"
    return None


def _greek(sign: str) -> str | None:
    """Return the LaTeX of a Greek letter that has a command, or None for any other character."""
    letter = _GREEK.fullmatch(unicodedata.name(sign, ""))
    if letter is None:
        return None
    name = letter["name"].lower().replace("lamda", "lambda")
    if letter["case"] == "SMALL" and name != "omicron":
        return f"$\\{name}$"
    if name in _GREEK_CAPITALS:
        return f"$\\{name.title()}$"
    return None
