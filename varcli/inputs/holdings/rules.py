"""`map:` sets keys on the rows that match a rule."""

from varcli.errors import InputError
from varcli.inputs.holdings.rows import Row, Sheet
from varcli.notices import Notice
from varcli.phrases import quoted, suggestion
from varcli.settings.sources import RowRule
from varcli.tables.vocabulary import folded


def apply_rules(sheets: list[Sheet]) -> list[Notice]:
    """Every rule that matches a row applies, in order. Returns a notice for each rule that matches nothing."""
    source = sheets[0].source
    headings = [heading for sheet in sheets for heading in sheet.headings]
    notices = []
    for number, rule in enumerate(source.map, 1):
        rows = [row for sheet in sheets for row in _matching(rule, sheet)]
        for row in rows:
            row.stated |= rule.set
        if not rows:
            absent = [name for name in rule.where if folded(name) not in map(folded, headings)]
            why = f" It has no column {quoted(absent[0])}. {suggestion(absent[0], headings)}" if absent else ""
            message = f"Entry {number} of map matches no row of {source.file}.{why}"
            notices.append(Notice("map-idle", message.strip(), material=bool(absent)))
        if not rule.set:
            raise InputError("this entry of map sets nothing. Give set a key, such as type or asset.", rule.at("set"))
    return notices


def _matching(rule: RowRule, sheet: Sheet) -> list[Row]:
    keys = [folded(heading) for heading in sheet.headings]
    rows = sheet.rows
    for heading, texts in rule.where.items():
        if folded(heading) not in keys:
            return []
        column = keys.index(folded(heading))
        wanted = {text.casefold() for text in texts}
        rows = [row for row in rows if row.cells[column].casefold() in wanted]
    return rows
