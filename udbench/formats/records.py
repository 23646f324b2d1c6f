"""What all JSON files share: strict pydantic models, exact numbers, and a format version."""

import json
from datetime import UTC, datetime
from fractions import Fraction
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, PlainValidator, StringConstraints, ValidationError, WithJsonSchema

from udbench.core.errors import InputError, naming, quote
from udbench.core.numbers import to_decimal
from udbench.formats.exact_json import format_json, parse_json
from udbench.formats.files import PathLike, read_bytes, write_file
from udbench.formats.text import decode


def _exact(value: object) -> Fraction:
    return value if isinstance(value, Fraction) else Fraction(to_decimal(value))


def _seconds(value: object) -> float:
    seconds = float(to_decimal(value))
    if not 0 <= seconds < 1e9:
        raise ValueError("expected seconds from 0 to 10^9")
    return seconds


Exact = Annotated[Fraction, PlainValidator(_exact), WithJsonSchema({"type": "number"})]
Seconds = Annotated[float, PlainValidator(_seconds), WithJsonSchema({"type": "number", "minimum": 0})]
Sha256 = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]

Timestamp = Annotated[str, StringConstraints(pattern=r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$")]  # sorts as text


def now() -> str:
    """Return the present time as a Timestamp."""
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Record(BaseModel):
    """A JSON object with fixed keys. It takes no other key, converts no type, and never changes."""

    model_config = ConfigDict(strict=True, frozen=True, extra="forbid", defer_build=True)


class Document(Record):
    """A record that is a whole file. `VERSION` is the newest version of its format."""

    VERSION: ClassVar[int] = 1
    format_version: int = 1

    @classmethod
    def upgrade(cls, data: dict[str, Any], version: int) -> dict[str, Any]:
        """Return the members of a file of this version as today's code expects them.

        A format whose old versions differ overrides this, so that no other code needs to know them.
        """
        return data

    @classmethod
    def from_json(cls, data: object) -> Self:
        """Return the document that parsed JSON holds. Raises InputError, which names the first key at fault."""
        if not isinstance(data, dict):
            raise InputError(f"expected a JSON object, found {quote(data)}")
        version = data.get("format_version", 1)
        check_version(version, cls.VERSION)
        try:
            return cls.model_validate(cls.upgrade(data, version))
        except ValidationError as errors:
            raise InputError(_first_fault(errors)) from None

    @classmethod
    def read(cls, path: PathLike) -> Self:
        """Return the document in a file. Raises InputError, which names the file."""
        with naming(path):
            content = read_bytes(path)
            return cls.from_json(parse_json(decode(content, json.detect_encoding(content))))

    def to_json(self) -> str:
        """Return the text of the document's file."""
        return format_json(plain(self)) + "\n"

    def write(self, path: PathLike) -> None:
        """Write the document's file."""
        write_file(path, self.to_json())


def _first_fault(errors: ValidationError) -> str:
    """Return pydantic's first complaint in udbench's words: the key, what was expected, and what was found."""
    error = errors.errors()[0]
    key = ".".join(str(part)[:40] for part in error["loc"])
    message = f"key {key!r}: {error['msg'].removeprefix('Value error, ')}"
    if error["type"] in ("missing", "value_error"):
        return message
    return f"{message}, found {quote(error['input'])}"


def plain(value: Any) -> Any:
    """Return records as dictionaries, without their absent members, and with their numbers still exact."""
    if isinstance(value, BaseModel):
        return {name: plain(member) for name, member in value if member is not None}
    if isinstance(value, dict):
        return {name: plain(member) for name, member in value.items()}
    if isinstance(value, list | tuple):
        return [plain(member) for member in value]
    return value


def check_version(found: object, known: int) -> None:
    """Raise InputError unless a file's format version is a whole number from 1 to the newest that is `known`."""
    if isinstance(found, bool) or not isinstance(found, int) or found < 1:
        raise InputError(f"the format version must be a whole number from 1, found {quote(found)}")
    if found > known:
        raise InputError(
            f"format version {str(found)[:20]} is newer than this udbench reads ({known}): upgrade udbench"
        )
