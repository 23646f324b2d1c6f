"""The one message with which udbench asks about a file: all the doubts, and a whole command for each way on."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from udbench.core.errors import InputError, quote

_MOST_DOUBTS = 12  # that a message lists. Its ways on settle them all.
_MOST_SUBJECTS = 4
_command = ContextVar("command", default="")


class Reply(NamedTuple):
    """One way to settle a doubt, such as `Reply("leave out {}", {"--drop": ["Total"]}, "Total")`.

    The subject takes the place of the braces. An option's value is a list if it takes names between commas.
    Where one command gives several answers, their subjects and their lists are joined.
    """

    meaning: str
    options: Mapping[str, str | list[str]]
    subject: str | None = None


class Doubt(NamedTuple):
    """Something in a file that udbench will not guess. The likeliest answer is first, and reading on is last."""

    place: str
    finding: str
    answers: Sequence[Reply]


Way = Sequence[Reply]  # the answers that one command gives


def leave_out(name: str) -> Reply:
    """Return the answer that a row or a column is no part of the market."""
    return Reply("leave out {}", {"--drop": [name]}, name)


def keep(name: str) -> Reply:
    """Return the answer that a row, a column or a value is data."""
    return Reply("keep {}", {"--keep": [name]}, name)


@contextmanager
def asked_by(command: str) -> Iterator[None]:
    """Within this block, each way on begins with the command that the user typed. Elsewhere it is options alone."""
    token = _command.set(command)
    try:
        yield
    finally:
        _command.reset(token)


def choice(place: str, finding: str, *answers: Reply) -> InputError:
    """Return the error that asks about a single doubt."""
    return question([Doubt(place, finding, answers)])


def question(doubts: Sequence[Doubt], first_ways: Sequence[Way] = (), last_ways: Sequence[Way] = ()) -> InputError:
    """Return the error that asks about these doubts. Their own ways on come between the first and the last ways."""
    findings = [f"{doubt.place}: {doubt.finding}" if doubt.place else doubt.finding for doubt in doubts]
    if len(findings) == 1:
        lines = [f"{findings[0]}. Choose:"]
    else:
        lines = [f"{len(findings)} things are in doubt:"]
        lines += [f"  {finding}" for finding in findings[:_MOST_DOUBTS]]
        if len(findings) > _MOST_DOUBTS:
            lines.append(f"  and {len(findings) - _MOST_DOUBTS} more")
        lines.append("Choose:")

    for way in [*first_ways, *_ways(doubts), *last_ways]:
        lines.append(f"  {_in_words(way)}:")
        lines.append(f"    {_as_command(way)}")
    return InputError("\n".join(lines))


def _ways(doubts: Sequence[Doubt]) -> Iterator[Way]:
    """Yield ways that each settle every doubt, from the one of all first answers to the one of all last answers.

    The doubts' answers are lined up at their ends. A doubt with fewer answers than another repeats its first.
    """
    most = max(len(doubt.answers) for doubt in doubts)
    for from_the_end in range(most, 0, -1):
        yield [doubt.answers[max(len(doubt.answers) - from_the_end, 0)] for doubt in doubts]


def _in_words(way: Way) -> str:
    """Return what a way does, such as "leave out 'Total', 'Age'; read '999' as no answer"."""
    subjects: dict[str, list[str]] = {}
    for answer in way:
        subjects.setdefault(answer.meaning, [])
        if answer.subject is not None:
            subjects[answer.meaning].append(quote(answer.subject))

    phrases = []
    for meaning, names in subjects.items():
        if len(names) > _MOST_SUBJECTS:
            names = [*names[:_MOST_SUBJECTS], "..."]
        phrases.append(meaning.replace("{}", ", ".join(names)))
    return "; ".join(phrases)


def _as_command(way: Way) -> str:
    """Return a way as a line that can be pasted into a shell."""
    values: dict[str, list[str]] = {}
    for answer in way:
        for option, value in answer.options.items():
            if isinstance(value, str):
                values[option] = [value]
            else:
                values.setdefault(option, []).extend(map(_as_in_csv, value))

    words = [_command.get()]
    for option, parts in values.items():
        text = ",".join(dict.fromkeys(parts))
        joint = "=" if text.startswith("-") else " "  # Otherwise the value would pass for an option.
        quoted = f"'{text}'" if text in (".", ",") else shlex.quote(text)
        words.append(f"{option}{joint}{quoted}")
    return " ".join(words).lstrip()


def _as_in_csv(name: str) -> str:
    """Return a name as an entry of a list between commas, in double quotes if it needs them."""
    if set(name).isdisjoint(',"\n\r'):
        return name
    doubled = name.replace('"', '""')
    return f'"{doubled}"'
