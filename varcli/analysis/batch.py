"""The results of many portfolios in one run."""

from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from varcli.errors import Exit, gravest
from varcli.notices import Notice
from varcli.phrases import listing
from varcli.risk.result import Result


class Entry(Struct, frozen=True):
    """`result` is the portfolio's own whole result, unless `error` stopped it."""

    file: str
    exit_code: int
    error: str | None
    result: Any


class Batch(Result, frozen=True, kw_only=True):
    of: str
    portfolios: list[Entry]

    def breaches(self) -> list[str]:
        return [
            f"{entry.file}: {breach}" for entry in self.portfolios if entry.result for breach in entry.result.breaches()
        ]

    def strict_notices(self) -> list[Notice]:
        return [
            notice.within(entry.file)
            for entry in self.portfolios
            if entry.result
            for notice in entry.result.strict_notices()
        ]

    @property
    def exit_code(self) -> Exit:
        return gravest(Exit(entry.exit_code) for entry in self.portfolios)

    def with_error(self, index: int, error: str) -> "Batch":
        entry = self.portfolios[index]
        changed = replace(entry, error=error, exit_code=int(gravest([Exit(entry.exit_code), Exit.BAD_INPUT])))
        return batch_of(self.of, [*self.portfolios[:index], changed, *self.portfolios[index + 1 :]])


def batch_of(command: str, entries: list[Entry]) -> Batch:
    results = [(entry.file, entry.result) for entry in entries if entry.result is not None]
    failures = [f"{file}: {failure}" for file, result in results for failure in result.failures]
    errors = [
        entry.error if entry.error.startswith(entry.file) else f"{entry.file}: {entry.error}"
        for entry in entries
        if entry.error
    ]
    warned = [result for _, result in results if result.warnings]
    summary = (
        f"{len(warned):,} of {len(entries):,} portfolios have warnings of their own; JSON and their own pages"
        " hold them."
    )
    return Batch(
        command="batch",
        of=command,
        name="Batch",
        as_of=max((result.as_of for _, result in results if result.as_of), default=None),
        portfolios=entries,
        notices=[*_material_notices(results), Notice("batch-notices", summary)] if warned else [],
        failures=[*errors, *failures],
    )


def _material_notices(results: list[tuple[str, Result]]) -> list[Notice]:
    """One notice for each material code, which names its portfolios. Those that accept the code are kept apart."""
    groups: dict[tuple[str, bool], list[tuple[str, Notice]]] = {}
    for file, result in results:
        for notice in result.material_notices():
            groups.setdefault((notice.code, notice.accepted), []).append((file, notice))
    summaries = []
    for (code, accepted), found in groups.items():
        first_file, first = found[0]
        message = first.within(first_file).message
        if others := list(dict.fromkeys(file for file, _ in found if file != first_file)):
            message += f" It is also raised in {listing(others, 5)}."
        summaries.append(Notice(code, message, material=True, accepted=accepted))
    return summaries
