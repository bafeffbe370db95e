"""Exchange rates: which series, multiplied or divided, turn one currency into another."""

import re
from collections import defaultdict, deque

from varcli.currencies import CODES
from varcli.errors import InputError
from varcli.market.joining import join
from varcli.market.table import Series, SeriesTable
from varcli.phrases import listing, quoted

_PAIR = re.compile(r"([A-Z]{3})[/_. -]?([A-Z]{3})(?:=X?|\b.*| .*|_.*)?")

# A rate's series, and the power to raise it to: 1 or -1.
Leg = tuple[Series, int]


class Rates:
    def __init__(self, tables: list[SeriesTable]) -> None:
        self._quoted: dict[tuple[str, str], list[Series]] = defaultdict(list)
        for table in tables:
            if table.kind == "fx":
                pairs = {column: pair for column in range(len(table.names)) if (pair := _pair(table, column))}
                if not pairs:
                    raise InputError(
                        f"the columns of {table.file} ({listing(table.names, 3)}) name no currency pair. Use headings"
                        " such as EURUSD or name: EURUSD; or, for headings such as USD, state base or quote.",
                        table.source.at(),
                    )
                for column, pair in pairs.items():
                    self._quoted[pair].append(Series(table, column))

    def route(self, currency: str, reporting: str, place: str) -> list[Leg]:
        """The shortest chain of quoted rates whose product is the price of `currency` in `reporting`."""
        routes: dict[str, list[tuple[tuple[str, str], int]]] = {currency: []}
        waiting = deque([currency])
        while waiting and reporting not in routes:
            here = waiting.popleft()
            for pair in self._quoted:
                for start, end, power in ((*pair, 1), (*pair[::-1], -1)):
                    if start == here and end not in routes:
                        routes[end] = [*routes[here], (pair, power)]
                        waiting.append(end)
        if reporting not in routes:
            known = sorted({code for pair in self._quoted for code in pair})
            have = f"The rates cover {listing(known, 12)}." if known else ""
            raise InputError(
                f"no exchange rate turns {currency} into {reporting}. {have}".strip()
                + " Add a data file such as {file: rates.csv, kind: fx, base: EUR}.",
                place,
            )
        return [(self._series(pair), power) for pair, power in routes[reporting]]

    def _series(self, pair: tuple[str, str]) -> Series:
        if len(self._quoted[pair]) > 1:
            self._quoted[pair] = [join("/".join(pair), self._quoted[pair])]
        return self._quoted[pair][0]


def _pair(table: SeriesTable, column: int) -> tuple[str, str] | None:
    """(A, B) for a series in units of B for one A."""
    source = table.source
    for name in (table.names[column], *table.aliases):
        code = re.sub(r"^FXR(?=[A-Z]{3}$)|^FX(?=[A-Z]{6}$)", "", name.upper().strip())
        code = re.sub(r"^([A-Z]{3}) PER ([A-Z]{3})$", r"\2\1", code)
        if (match := _PAIR.fullmatch(code)) and (match[1] in CODES or match[2] in CODES):
            pair = match[1], match[2]
            if source.base not in (None, pair[0]) or source.quote not in (None, pair[1]):
                if {source.base, source.quote} & set(pair):
                    meaning = f"{quoted(name)} in {table.file} is {pair[1]} for one {pair[0]}"
                    raise InputError(f"{meaning}, against base or quote. Remove that key, or rename it.", source.at())
                continue
            return pair
        if re.fullmatch(r"[A-Z]{3}(=X)?", code):
            # Yahoo's JPY=X is yen for one dollar.
            base = source.base or ("USD" if code.endswith("=X") and not source.quote else None)
            if base or source.quote:
                return (base, code[:3]) if base else (code[:3], str(source.quote))
    return None
