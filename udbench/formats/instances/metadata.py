"""An instance's JSON metadata, which stands inside its HDF5 file and beside it."""

from typing import Any, ClassVar, Literal, cast

from pydantic import Field

from udbench.core.features import format_version
from udbench.formats.records import Document, Sha256
from udbench.objects.instance import Instance
from udbench.objects.rules import mapping_of


class InstanceMetadata(Document):
    """Sizes and content hash of an instance. `metadata` says where it comes from."""

    VERSION: ClassVar[int] = 4
    format: Literal["udbench-instance"] = "udbench-instance"
    bidders: int
    items: int
    valuations: int
    decimals: int
    terms: list[Literal["size", "cost", "outside", "setup"]] | None = None  # from version 2, and "setup" from 4
    shelf: int | None = Field(None, description="From version 4: the most items that may be on sale.")
    rules: dict[str, Any] | None = Field(None, description="From version 3: the price rules, as a rules file has them.")
    sha256: Sha256
    metadata: dict[str, Any]


def describe(instance: Instance) -> InstanceMetadata:
    """Return what the JSON says about an instance. Its rules name the items by their ids."""
    return InstanceMetadata(
        format_version=format_version(instance.features),
        terms=cast(Any, instance.terms.given or None),
        shelf=instance.shelf,
        rules=mapping_of(instance, [str(item) for item in range(instance.items)]) if instance.price_rules else None,
        bidders=instance.bidders,
        items=instance.items,
        valuations=instance.valuations,
        decimals=instance.decimals,
        sha256=instance.sha256,
        metadata={key: value for key, value in instance.metadata.items() if key != "read_as"},
    )
