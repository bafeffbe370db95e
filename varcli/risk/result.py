"""What the results of all commands have in common."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any, Self

from msgspec import Struct
from msgspec.structs import force_setattr, replace

from varcli.errors import Exit, InputError
from varcli.market.scenarios import Scenarios
from varcli.notices import Notice, distinct
from varcli.phrases import listing, percent
from varcli.provenance import InputFile
from varcli.risk.study import Study
from varcli.version import __version__

SCHEMA = 1

# How a notebook shows a result, by media type. The renderers lie above this layer, so `varcli.api` fills this in.
DISPLAYS: dict[str, Callable[["Result"], str]] = {}


class Result(Struct, frozen=True, kw_only=True):
    """The answer of a command, as frozen data. Its fields are its JSON.

    `warnings` are the messages of the `notices`; a report saved before there were notices has the messages alone.
    `failures` names each thing that could not be computed. `strict` and `accept` are read from `settings`, so a saved
    result keeps its exit code.
    """

    schema: int = SCHEMA
    command: str
    version: str = __version__
    name: str
    as_of: date | None = None
    currency: str | None = None
    period: str = "day"
    warnings: list[str] = []
    notices: list[Notice] = []
    failures: list[str] = []
    settings: dict[str, Any] = {}
    inputs: list[InputFile] = []

    def __post_init__(self) -> None:
        if self.notices:
            force_setattr(self, "notices", self._with_acceptance(self.notices))
            force_setattr(self, "warnings", [notice.message for notice in self.notices])

    def with_notices(self, more: Iterable[Notice]) -> Self:
        notices = self._with_acceptance([*self.notices, *more])
        return replace(self, notices=notices, warnings=[notice.message for notice in notices])

    def _with_acceptance(self, notices: list[Notice]) -> list[Notice]:
        """Each notice once, and marked if the settings accept it."""
        accepted = self.settings.get("accept") or ()
        return distinct(replace(notice, accepted=True) if notice.code in accepted else notice for notice in notices)

    def material_notices(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.material]

    def strict_notices(self) -> list[Notice]:
        """The notices that fail a strict run: material, and not accepted. Any other run has none."""
        if not self.settings.get("strict"):
            return []
        return [notice for notice in self.material_notices() if not notice.accepted]

    def breaches(self) -> list[str]:
        return []

    @property
    def exit_code(self) -> Exit:
        if self.breaches():
            return Exit.BREACH
        return Exit.INCOMPLETE if self.failures or self.strict_notices() else Exit.DONE

    def __repr__(self) -> str:
        display = DISPLAYS.get("text/plain")
        return display(self) if display else f"<{type(self).__name__} {self.name!r}>"

    def _repr_html_(self) -> str | None:
        display = DISPLAYS.get("text/html")
        return display(self) if display else None


class Window(Struct, frozen=True):
    first: date | None
    last: date | None
    observations: int | None


def window_of(scenarios: Scenarios) -> Window:
    first, last = (None, None) if scenarios.dates is None else scenarios.dates[[0, -1]].tolist()
    return Window(first, last, None if scenarios.moments_only else scenarios.count)


def provenance(study: Study, command: str) -> dict[str, Any]:
    return {
        "command": command,
        "name": study.inputs.name,
        "as_of": study.portfolio.as_of,
        "currency": study.portfolio.currency,
        "period": study.period,
        "settings": study.resolved_settings(),
        "inputs": study.inputs.files,
    }


def by_method(remarks: list[tuple[str, float, str]], levels: int) -> list[str]:
    """Sentences from (method, confidence, remark). A remark that holds at every level is made once."""
    grouped: dict[tuple[str, str], list[str]] = {}
    for method, confidence, remark in remarks:
        grouped.setdefault((method, remark), []).append(percent(confidence))
    return [
        f"{method}{'' if len(found) == levels else ' at ' + listing(found)}: {remark}."
        for (method, remark), found in grouped.items()
    ]


def nothing_computed(failures: list[str]) -> InputError:
    return InputError("no figure could be computed. " + " ".join(failures))
