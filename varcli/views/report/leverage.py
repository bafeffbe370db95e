"""Leverage, commitment and derivatives exposure, on the report's page and in its rectangle."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import asdict

from varcli.phrases import counted
from varcli.risk.rules.model import Leverage, PositionLeverage
from varcli.views.formats import Money, share
from varcli.views.page import Row, Table, number, text, toned

RULE_COLUMNS = [
    *("rule", "horizon_rule", "window", "net_assets", "benchmark_var"),
    *("notional", "equivalent", "netting_set", "hedge", "commitment", "derivatives_exposure"),
]
_TITLES = {"commitment": "Commitment", "derivatives_exposure": "Exposure"}


def leverage_tables(leverage: Leverage | None, money: Money, top: int) -> list[Table]:
    if leverage is None or not leverage.positions:
        return []
    asked = [key for key in _TITLES if any(getattr(each, key) is not None for each in leverage.positions)]

    def weight(position: PositionLeverage) -> float:
        if position.notional is None:
            return float("inf")
        return max(abs(getattr(position, key) or 0.0) for key in ("notional", *asked))

    ranked = sorted(leverage.positions, key=weight, reverse=True)
    rows: list[Row] = []
    for each in ranked[:top]:
        name = f"{each.id} (hedge)" if each.hedge else each.id
        sets = ", ".join(leg.netting_set for leg in each.legs)
        equivalents = ", ".join(money(leg.amount) for leg in each.legs)
        rows.append([name, money(each.notional), equivalents, sets, *(money(getattr(each, key)) for key in asked)])
    if rest := ranked[top:]:
        notional, *sums = (money(sum(getattr(each, key) or 0.0 for each in rest)) for key in ("notional", *asked))
        rows.append(toned([counted(len(rest), "other"), notional, "", "", *sums], "faint"))
    totals = [money(getattr(leverage, key)) for key in asked]
    rows.append(toned(["Total", money(leverage.notionals), "", "", *totals], "strong"))
    columns = [text("Position"), number("Notional"), number("Equivalent", 1), text("Nets in", 2)]
    note = " ".join(leverage_sentences(leverage))
    return [Table("Leverage", [*columns, *(number(_TITLES[key]) for key in asked)], rows, note)]


def leverage_sentences(leverage: Leverage | None) -> list[str]:
    if leverage is None or leverage.fraction is None:
        return []
    return [f"Leverage, the sum of the notionals, is {share(leverage.fraction, 1)} of net assets."]


def leverage_rows(leverage: Leverage | None) -> Iterator[dict[str, Any]]:
    if leverage is None:
        return
    yield asdict(leverage) | {"scope": "leverage", "notional": leverage.notionals, "amount": leverage.fraction}
    for position in leverage.positions:
        yield asdict(position) | {"scope": "leverage-position", "name": position.id}
        for leg in position.legs if len(position.legs) > 1 else ():
            yield {
                "scope": "leverage-leg",
                "name": position.id,
                "equivalent": leg.amount,
                "netting_set": leg.netting_set,
            }
