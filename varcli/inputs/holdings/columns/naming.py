"""Which columns name the rows: the symbols, and a description for rows that have none."""

from varcli.inputs.holdings.columns.draft import WORDS, Draft
from varcli.inputs.holdings.evidence import MOST_ROWS
from varcli.inputs.holdings.headings import hinted_roles, term_keys
from varcli.tables.vocabulary import folded


def find_symbols(draft: Draft) -> int:
    """The symbols are the column that names most series of the data. Returns how many it names."""
    hinted = draft.roles.get("asset")
    rivals = [*draft.free(), *(at for role, at in draft.roles.items() if role in ("asset", "description"))]
    named = {at: {name for cell in draft.sample.distinct(at) if (name := draft.symbols.series(cell))} for at in rivals}
    own = len(named[hinted]) if hinted is not None else 0
    if "asset" in draft.source.columns or (hinted is not None and draft.headings[hinted] == "asset"):
        return own
    counts = {at: len(names) for at, names in named.items() if names and _may_be_symbols(draft, at, len(names))}
    most = max(counts.values(), default=0)
    if most <= 2 * own:
        return own
    best = [at for at, count in counts.items() if count == most]
    if any(named[at] != named[best[0]] for at in best):
        draft.doubt("asset", best)
    draft.infer("asset", best[0])
    return most


def _may_be_symbols(draft: Draft, column: int, known: int) -> bool:
    """A fund's own ticker, a currency or a grade may be a series too, but is the same on many rows."""
    if column == draft.underlying or draft.sample.holds_currencies(column):
        return False
    if "asset" in hinted_roles([draft.headings[column]], draft.source):
        return True
    distinct = len(draft.sample.distinct(column))
    if column in draft.sample.figures and 2 * known <= distinct:
        return False
    return "asset" not in draft.roles or 2 * distinct > len(draft.sample.distinct(draft.roles["asset"]))


def find_description(draft: Draft) -> None:
    """Rows without a symbol go by the column of words that best tells the rows apart."""
    if not draft.is_open("description") or "asset" not in draft.roles:
        return
    unnamed = [row for row, cell in enumerate(draft.sample.texts[draft.roles["asset"]]) if not cell.strip("-—")]
    terms = set(map(folded, term_keys()))
    counts = {
        at: sum(bool(WORDS.search(cell)) for cell in draft.sample.distinct(at))
        for at in draft.free()
        if at not in draft.sample.figures and at != draft.underlying and folded(draft.headings[at]) not in terms
    }
    best = max(counts, key=lambda at: counts[at], default=None)
    if best is None or counts[best] < len(draft.sample.distinct(draft.roles["asset"])) * MOST_ROWS:
        return
    if any(draft.sample.texts[best][row] for row in unnamed):
        draft.infer("description", best)
