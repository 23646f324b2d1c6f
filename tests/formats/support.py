"""Writing a small table, and answering the questions about it as a user would."""

import re
import shlex
from pathlib import Path

from udbench import Instance, load

_CONVERT = "convert x.csv -o x.h5"
_PLACEHOLDER = "BIDDER,ITEM,VALUE"


def write(content):
    """Write x.csv, with a slash for the end of each line."""
    Path("x.csv").write_text(content.replace("/", "\n") + "\n", "utf-8")


def market(expected):
    """Return the instance of a matrix, or of a pair of a matrix and its terms."""
    matrix, terms = expected if isinstance(expected, tuple) else (expected, {})
    return Instance.from_matrix(matrix, **terms)


def offered(message):
    """Return the words of each way on that a message offers."""
    ways = re.findall(r"(?:^    |: (?=--))(.*(?:\n(?!  ).+)*)", message, re.MULTILINE)
    return [shlex.split(way) for way in ways]


def read_by(cli, options):
    """Return the instance in x.csv as the command reads it with these options, or else its message."""
    answer = cli(_CONVERT, options, code=None)
    return load("x.h5") if answer.code == 0 else answer.err


def answer_in_every_way(cli, given=""):
    """Paste each command that the question about x.csv offers. Return the instances by the commands' options."""
    question = read_by(cli, shlex.split(given))
    assert re.search(r"(line|field) \d", question)

    results = {}
    for command in offered(question):
        if _PLACEHOLDER in command:
            continue
        for _ in range(3):  # An answer may lead to another question, which has a way on too.
            assert command[:5] == ["udbench", *_CONVERT.split()]
            options = command[5:]
            result = read_by(cli, options)
            if isinstance(result, Instance):
                break
            command = offered(result)[0]
        assert isinstance(result, Instance), result
        results[" ".join(options)] = result
    return results
