"""Which features of a market a solver supports. A run and a round both ask here before they give it an instance.

A solver that ignored a feature would solve the wrong problem. So a user's own solver gets one only if the user has
declared, by an option, that it reads it. docs/submitting.md explains this under "More about runs".
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

from udbench.core.errors import UsageError
from udbench.core.features import Feature, Features, check_supported
from udbench.formats.records import Record
from udbench.solvers.methods import METHODS, features_of_method


class ReadsOption(NamedTuple):
    """An option by which a user declares that a solver reads a feature."""

    feature: Feature
    key: str  # the keyword of `udbench.run`, which is also the key in a run's settings and in an entry's program
    why_needed: str  # with {id} for the instance

    @property
    def flag(self) -> str:
        """The option on the command line."""
        return "--" + self.key.replace("_", "-")


READS_OPTIONS = (
    ReadsOption(Feature.SIZES, "sizes", "the bidders of {id} have sizes, which a solver must weigh its profit by"),
    ReadsOption(Feature.PRICE_RULES, "reads_rules", "{id} has price rules, which a solver must keep"),
    ReadsOption(Feature.SHELF, "reads_shelf", "{id} has a shelf, which limits the items that a solver may put on sale"),
    ReadsOption(Feature.SETUP_COSTS, "reads_shelf", "{id} has set-up costs, which a solver pays for its items on sale"),
)

# A solver is given the net market, from which these have been taken out.
_SUPPORTED_BY_ALL = Features({Feature.COSTS, Feature.OUTSIDE_OPTIONS})


class SolverSupport(NamedTuple):
    """The features that one solver supports, be it a command, a callable, a built-in method or an entry."""

    features: Features
    method: str | None  # if it is a built-in method

    @classmethod
    def of(cls, method: str | None, declared: Mapping[str, bool]) -> Self:
        """Return what a built-in method supports, or else a user's solver with these options."""
        if method is None:
            read = {option.feature for option in READS_OPTIONS if declared[option.key]}
            return cls(_SUPPORTED_BY_ALL | read, None)

        if method not in METHODS:
            # It never runs, and is refused later with a message that names the real fault.
            return cls(Features(Feature), method)
        return cls(features_of_method(method), method)

    def check(self, instance_id: str, features: Features) -> None:
        """Raise UsageError if an instance has a feature that the solver does not support."""
        unsupported = features - self.features
        missing = [option for option in READS_OPTIONS if option.feature in unsupported]
        if missing:
            why_needed = missing[0].why_needed.format(id=instance_id)
            raise UsageError(f"{why_needed}. {self._advice(missing)}")

        check_supported(features, self.features, self.method or "your solver", f"Leave out {instance_id}")

    def _advice(self, missing: list[ReadsOption]) -> str:
        """Return what to do about the first of the missing options, and name the others too."""
        if self.method is not None:
            return f"{self.method} cannot"

        first = missing[0]
        advice = f"{first.flag} ({first.key}=True in Python) says that yours reads them; docs/submitting.md shows how"
        other_flags = dict.fromkeys(option.flag for option in missing if option.flag != first.flag)
        if other_flags:
            advice += f". This instance also needs {' and '.join(other_flags)}"
        return advice


def declared_in(record: Record) -> dict[str, bool]:
    """Return the value of each option, by its key, as a run's settings or an entry's program stores it."""
    return {option.key: getattr(record, option.key) for option in READS_OPTIONS}
