"""The results of many portfolios in one run."""

from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from varcli.errors import Exit, gravest
from varcli.notices import Notice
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
        notices=[Notice("batch-notices", summary)] if warned else [],
        failures=[*errors, *failures],
    )
