"""A submission's folder: `submission.json`, `prices.txt.gz`, and perhaps `certificates/<id>.cert` and `source/`."""

import gzip
import os
import re
import secrets
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import Field, StringConstraints

from udbench.catalog.manifest import InstanceId
from udbench.catalog.places import is_packaged, shipped
from udbench.core.errors import InputError, UsageError, naming, quote
from udbench.core.limits import MAX_FILE_BYTES
from udbench.formats.files import read_bytes, write_file
from udbench.formats.records import Document, Exact, Record, Seconds, Sha256, Timestamp
from udbench.formats.text import decode
from udbench.leaderboard.ledger import FILE
from udbench.leaderboard.source import unportable
from udbench.runs.records import Improvement

DEFAULT_BOARD = Path("leaderboard")
ROUNDS = "_rounds"  # the folder of the rounds, beside the entries
NAME = r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}"
Text = Annotated[str, StringConstraints(max_length=500, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]


class Claim(Record):
    """What the prices for one instance are said to earn. A timed run also says when it found what, at what cost."""

    id: InstanceId
    sha256: Sha256
    profit: Exact
    trace: list[Improvement] | None = None
    seconds: Seconds | None = None  # absent in version 1, like `cpu_seconds`
    cpu_seconds: Seconds | None = None
    bound: Exact | None = Field(None, description="An upper bound on the solver's word, without a certificate.")


class BoundClaim(Record):
    """An upper bound on the solver's word, for an instance that it has no prices for."""

    id: InstanceId
    sha256: Sha256
    bound: Exact


class Program(Record):
    """How a round runs the entry: by a command or a function in a copy of its folder `source`, or as a method."""

    command: Text | None = None
    function: Text | None = None  # such as solver.py:solve; from version 4
    build: Text | None = None
    method: Text | None = None
    repair: bool = False
    sizes: bool = False
    reads_rules: bool = False  # from version 4

    @property
    def has_source(self) -> bool:
        return bool(self.command or self.function)

    def __str__(self) -> str:
        what = f"source: {self.command or self.function}" if self.has_source else f"built-in method {self.method}"
        return what + ", prices repaired" * self.repair


class Submission(Document):
    """Who solved what, and how. Profits are checked against `prices.txt.gz`; times are the submitter's word."""

    VERSION: ClassVar[int] = 4
    format_version: int = 4
    name: Annotated[str, StringConstraints(pattern=f"^{NAME}$")]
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


def check_name(name: str) -> None:
    if name.lower() == FILE:
        raise UsageError(f"the name {quote(name)} is that of the leaderboard's own file: choose another")
    if not re.fullmatch(NAME, name):
        raise UsageError(
            f"the name {quote(name)} must be 1 to 64 letters, digits, dots, dashes or underscores, "
            "and begin with a letter or a digit: it names a folder"
        )
    for fault in unportable([name]):
        raise UsageError(fault)


def write_submission(board: Path, submission: Submission, prices: dict[str, str], files: dict[str, bytes]) -> Path:
    """`files` are its certificates and its source, by their paths. The folder appears whole or not at all."""
    folder, draft = board / submission.name, board / f".draft-{secrets.token_hex(4)}"
    if board.is_dir() and any(other.name.lower() == submission.name.lower() for other in board.iterdir()):
        raise UsageError(f"{folder} exists already: choose another name, or delete that folder first")
    try:
        submission.write(draft / "submission.json")
        lines = "".join(f"{instance_id} {line}\n" for instance_id, line in prices.items())
        write_file(draft / "prices.txt.gz", gzip.compress(lines.encode(), 6, mtime=0))
        for path, content in files.items():
            write_file(draft / path, content)
            if content.startswith(b"#!"):
                (draft / path).chmod(0o755)
        os.rename(draft, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return folder


def submission_folders(board: Path) -> list[Path]:
    if not board.is_dir():
        raise InputError(f"{board}: no such folder. --leaderboard names the one that holds the submissions")
    return sorted(path for path in board.iterdir() if path.is_dir() and not path.name.startswith((".", ROUNDS)))


def all_entries(board: Path | None, with_reference: bool | None = None) -> list[Path]:
    """The folders of a leaderboard. Without one named, those of ./leaderboard and udbench's own reference entries.

    In a checkout ./leaderboard has the reference entries itself, so by default they are added only to a wheel's.
    """
    if board is not None:
        return submission_folders(board)
    if not DEFAULT_BOARD.is_dir():
        return submission_folders(shipped("leaderboard"))
    wanted = is_packaged() if with_reference is None else with_reference
    reference = submission_folders(shipped("leaderboard")) if wanted else []
    return list({folder.name: folder for folder in reference + submission_folders(DEFAULT_BOARD)}.values())


def read_submission(folder: Path) -> tuple[Submission, dict[str, str]]:
    """The record, and each instance's line of prices."""
    for path in (folder, *folder.rglob("*")):
        if path.is_symlink():
            raise InputError(f"{path}: is a link. A submission holds plain files only")
    submission = Submission.read(folder / "submission.json")
    if submission.name != folder.name:
        raise InputError(f"{folder}: submission.json calls it {submission.name}, which must be its folder's name")
    prices: dict[str, str] = {}
    with naming(folder / "prices.txt.gz"):
        for number, words in _lines(decode(_gunzip(read_bytes(folder / "prices.txt.gz")))):
            if words[0] in prices or len(prices) == len(submission.results):
                raise InputError(f"line {number}: {quote(words[0])} is repeated, or is not among the results")
            prices[words[0]] = words[-1]
    return submission, prices


def certificate_files(folder: Path) -> dict[str, Path]:
    return {f"{path.parent.name}/{path.stem}": path for path in sorted(folder.glob("certificates/*/*.cert"))}


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    number, position = 1, 0
    for match in re.finditer(r"[^\s][^\n]*+", text):
        number, position = number + text.count("\n", position, match.start()), match.start()
        if not match[0].startswith("#"):
            yield number, match[0].split(maxsplit=1)


def _gunzip(data: bytes) -> bytes:
    stream, most = zlib.decompressobj(wbits=31), MAX_FILE_BYTES // 4
    try:
        content = stream.decompress(data, most)
    except zlib.error as error:
        raise InputError(f"not gzip data ({error})") from None
    if not stream.eof:
        raise InputError(f"is cut short, or unpacks to more than the limit of {most >> 20} MiB")
    return content
