"""What all JSON files share: strict pydantic models, exact numbers, and a format version."""

from datetime import UTC, datetime
from decimal import Decimal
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
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Record(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, extra="forbid", defer_build=True)


class Document(Record):
    """A record that is a whole file."""

    VERSION: ClassVar[int] = 1
    format_version: int = 1

    @classmethod
    def from_json(cls, data: object) -> Self:
        if not isinstance(data, dict):
            raise InputError(f"expected a JSON object, found {quote(data)}")
        check_version(data.get("format_version", 1), cls.VERSION)
        try:
            return cls.model_validate(data)
        except ValidationError as errors:
            error = errors.errors()[0]
            place = ".".join(str(part)[:40] for part in error["loc"])
            found = "" if error["type"] in ("missing", "value_error") else f", found {quote(error['input'])}"
            raise InputError(f"key {place!r}: {error['msg'].removeprefix('Value error, ')}{found}") from None

    @classmethod
    def read(cls, path: PathLike) -> Self:
        with naming(path):
            return cls.from_json(parse_json(decode(read_bytes(path))))

    def to_json(self) -> str:
        return format_json(plain(self)) + "\n"

    def write(self, path: PathLike) -> None:
        write_file(path, self.to_json())


def plain(value: Any) -> Any:
    """Records as dictionaries, without their absent members, and with their numbers still exact."""
    if isinstance(value, BaseModel):
        return {name: plain(member) for name, member in value if member is not None}
    if isinstance(value, dict):
        return {name: plain(member) for name, member in value.items()}
    return [plain(member) for member in value] if isinstance(value, list | tuple) else value


def check_version(found: object, known: int) -> None:
    if isinstance(found, bool | Decimal) or not isinstance(found, int) or found < 1:
        raise InputError(f"the format version must be a whole number from 1, found {quote(found)}")
    if found > known:
        raise InputError(
            f"format version {str(found)[:20]} is newer than this udbench reads ({known}): upgrade udbench"
        )
