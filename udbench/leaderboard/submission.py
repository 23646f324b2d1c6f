"""A submission's folder: `submission.json`, `prices.txt.gz`, and perhaps `certificates/<id>.cert` and `source/`."""

import gzip
import os
import re
import secrets
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, ClassVar, NamedTuple

from pydantic import Field, StringConstraints

from udbench.catalog.manifest import InstanceId
from udbench.core.errors import InputError, UsageError, naming, quote
from udbench.core.limits import MAX_FILE_BYTES
from udbench.formats.files import read_bytes, write_file
from udbench.formats.records import Document, Exact, Record, Seconds, Sha256, Timestamp
from udbench.formats.text import UTF_8, decode
from udbench.leaderboard.ledger import LEDGER_FILE
from udbench.leaderboard.source import unportable
from udbench.runs.records import Improvement, TimedBound
from udbench.runs.support import SolverSupport, declared_in

DEFAULT_BOARD = Path("leaderboard")
ROUNDS = "_rounds"  # the folder of the rounds, beside the entries
SUBMISSION_FILE = "submission.json"
PRICES_FILE = "prices.txt.gz"

_MOST_PRICE_BYTES = MAX_FILE_BYTES // 4  # once they are unpacked
_GZIP_FORMAT = 31  # as the `wbits` of zlib

NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}"
EntryName = Annotated[str, StringConstraints(pattern=f"^{NAME_PATTERN}$")]

# A submitter's text is short and has no control codes, so it is safe to print.
Text = Annotated[str, StringConstraints(max_length=500, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]


class Claim(Record):
    """What the prices for one instance are said to earn. A timed run also says when it found what, at what cost."""

    id: InstanceId
    sha256: Sha256
    profit: Exact
    trace: list[Improvement] | None = None
    seconds: Seconds | None = None
    cpu_seconds: Seconds | None = None
    bound: Exact | None = Field(None, description="An upper bound on the solver's word, without a certificate.")
    bound_trace: list[TimedBound] | None = Field(None, description="When a run stated each bound. From version 5.")


class BoundClaim(Record):
    """An upper bound on the solver's word, for an instance that it has no prices for."""

    id: InstanceId
    sha256: Sha256
    bound: Exact
    bound_trace: list[TimedBound] | None = Field(None, description="When a run stated each bound. From version 5.")


class Program(Record):
    """How a round runs the entry: by a command or a function in a copy of its folder `source`, or as a method."""

    command: Text | None = None
    function: Text | None = None  # such as solver.py:solve; from version 4
    build: Text | None = None
    method: Text | None = None
    formulation: Text | None = None  # of the method mip; from version 5
    mip_solver: Text | None = None  # of the method mip; from version 5
    repair: bool = False
    sizes: bool = False
    reads_rules: bool = False  # from version 4
    reads_shelf: bool = False  # from version 5

    @property
    def has_source(self) -> bool:
        """Whether it is the submitter's own code, and not a built-in method."""
        return bool(self.command or self.function)

    @property
    def support(self) -> SolverSupport:
        """The features of a market that it may be given."""
        method = None if self.has_source else str(self.method)
        return SolverSupport.of(method, declared_in(self))

    def __str__(self) -> str:
        words = f"source: {self.command or self.function}" if self.has_source else f"built-in method {self.method}"
        if self.formulation:
            words += f", formulation {self.formulation}"
        if self.mip_solver:
            words += f", solver {self.mip_solver}"
        if self.repair:
            words += ", prices repaired"
        return words


class Submission(Document):
    """Who solved what, and how. Profits are checked against `prices.txt.gz`; times are the submitter's word."""

    VERSION: ClassVar[int] = 5
    format_version: int = 5
    name: EntryName
    method: Text
    authors: Text
    hardware: Text
    url: Annotated[str, StringConstraints(max_length=500, pattern=r"^https?://[!-~]+$")] | None = None
    time_limit: Seconds | None = None
    seed: int | None = None
    repaired: Annotated[bool, Field(description="Whether its run scored the repaired prices.")] = False
    program: Program | None = None
    submitted: Timestamp
    version: Text
    results: list[Claim]
    bounds: list[BoundClaim] | None = None  # from version 4


class StoredSubmission(NamedTuple):
    """A submission's record, and its line of prices for each instance by id."""

    submission: Submission
    prices: dict[str, str]


def check_name(name: str) -> None:
    """Raise UsageError unless a submission's folder can have this name on every system."""
    if name.lower() == LEDGER_FILE:
        raise UsageError(f"the name {quote(name)} is that of the leaderboard's own file: choose another")
    if not re.fullmatch(NAME_PATTERN, name):
        raise UsageError(
            f"the name {quote(name)} must be 1 to 64 letters, digits, dots, dashes or underscores, "
            "and begin with a letter or a digit: it names a folder"
        )

    faults = unportable([name])
    if faults:
        raise UsageError(faults[0])


def write_submission(board: Path, submission: Submission, prices: dict[str, str], files: dict[str, bytes]) -> Path:
    """Write a new submission and return its folder. `files` are its certificates and its source, by their paths."""
    folder = board / submission.name
    if board.is_dir() and any(other.name.lower() == submission.name.lower() for other in board.iterdir()):
        raise UsageError(f"{folder} exists already: choose another name, or delete that folder first")

    # It is written under another name first, so that the folder appears whole or not at all.
    draft = board / f".draft-{secrets.token_hex(4)}"
    try:
        submission.write(draft / SUBMISSION_FILE)

        lines = "".join(f"{instance_id} {line}\n" for instance_id, line in prices.items())
        write_file(draft / PRICES_FILE, gzip.compress(lines.encode(), compresslevel=6, mtime=0))

        for path, content in files.items():
            write_file(draft / path, content)
            if content.startswith(b"#!"):
                (draft / path).chmod(0o755)

        os.rename(draft, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return folder


def submission_folders(board: Path) -> list[Path]:
    """Return the folders of a leaderboard's submissions."""
    if not board.is_dir():
        raise InputError(f"{board}: no such folder. --leaderboard names the one that holds the submissions")
    # pip compiles the script that lies beside the reference entries, and so leaves a `__pycache__` among them.
    skipped_prefixes = (".", ROUNDS, "__pycache__")
    return sorted(path for path in board.iterdir() if path.is_dir() and not path.name.startswith(skipped_prefixes))


def read_submission(folder: Path, name: str | None = None) -> StoredSubmission:
    """Read a submission's record and its prices, without scoring them. Raises InputError if they cannot be read.

    It must have its folder's name, or for a part of an entry that entry's `name`.
    """
    for path in (folder, *folder.rglob("*")):
        if path.is_symlink():
            raise InputError(f"{path}: is a link. A submission holds plain files only")

    submission = Submission.read(folder / SUBMISSION_FILE)
    if submission.name != (name or folder.name):
        raise InputError(f"{folder}: submission.json calls it {submission.name}, which must be its folder's name")

    with naming(folder / PRICES_FILE):
        text = decode(_gunzip(read_bytes(folder / PRICES_FILE)), UTF_8)
        prices = _parse_prices(text, most_lines=len(submission.results))
    return StoredSubmission(submission, prices)


def certificate_files(folder: Path) -> dict[str, Path]:
    """Return a submission's certificates, by instance id."""
    return {f"{path.parent.name}/{path.stem}": path for path in sorted(folder.glob("certificates/*/*.cert"))}


def _parse_prices(text: str, most_lines: int) -> dict[str, str]:
    """Return the prices by instance id, from lines that each have an id and then its prices."""
    prices: dict[str, str] = {}
    for number, line in _numbered_lines(text):
        if line.startswith("#"):
            continue

        words = line.split(maxsplit=1)
        instance_id = words[0]
        if instance_id in prices or len(prices) == most_lines:
            raise InputError(f"line {number}: {quote(instance_id)} is repeated, or is not among the results")
        prices[instance_id] = words[-1]  # For a line without prices this is its id, which fails when it is scored.
    return prices


def _numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, with its number.

    The text is not split into a list, as a small file can unpack to a hundred million blank lines.
    """
    number = 1
    position = 0
    for match in re.finditer(r"\S[^\n]*+", text):
        number += text.count("\n", position, match.start())
        position = match.start()
        yield number, match[0]


def _gunzip(data: bytes) -> bytes:
    """Unpack gzip data, but no further than the limit, which `gzip.decompress` cannot be given."""
    stream = zlib.decompressobj(wbits=_GZIP_FORMAT)
    try:
        content = stream.decompress(data, _MOST_PRICE_BYTES)
    except zlib.error as error:
        raise InputError(f"not gzip data ({error})") from None

    if not stream.eof:
        raise InputError(f"is cut short, or unpacks to more than the limit of {_MOST_PRICE_BYTES >> 20} MiB")
    return content
