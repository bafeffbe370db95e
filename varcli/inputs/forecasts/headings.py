"""What the heading of a forecast's column says: the figure, its level and its horizon."""

import re

from msgspec import Struct

from varcli.currencies import CODES
from varcli.tables.scales import scale_of
from varcli.tables.vocabulary import folded

_NAMES_BY_ROLE = {
    "pnl": r"(actual|hypo(thetical)?|clean|dirty|daily|reali[sz]ed)?(pn?l|(profit|gain)(and)?loss|returns?|loss(es)?)",
    "var": r"(daily)?(var|valueatrisk)",
    "es": r"(daily)?(es|cvar|expectedshortfall)",
}
# A larger bare number in a heading is a window or a year.
_LONGEST_HORIZON = 22


class Heading(Struct):
    """A heading in parts: "VaR 99% 10d (USD)" has the name var, a confidence and a number of days.

    `bare_number` is the 10 of "VaR10", which could be days or the tail in percent.
    """

    name: str
    confidence: float | None = None
    days: int | None = None
    bare_number: int | None = None

    def names(self, role: str) -> bool:
        """Whether this heads the "pnl", the "var" or the "es"."""
        return bool(re.fullmatch(_NAMES_BY_ROLE[role], self.name))

    def fits(self, confidence: float, horizon: int) -> bool:
        """Whether nothing in the heading speaks of another level or horizon."""
        tail_percent = round(100 * (1 - confidence), 6)
        return (
            self.confidence in (None, confidence)
            and self.days in (None, horizon)
            and self.bare_number in (None, horizon, tail_percent)
        )

    @property
    def counts_losses(self) -> bool:
        """Whether a loss is positive under it, as under "Daily loss" and not under "Profit and loss"."""
        return bool(re.fullmatch("(?!.*(profit|gain)).*loss.*", self.name))


def read_heading(text: str) -> Heading:
    text = re.sub(r"[(\[][^)\]]*[)\]]", lambda found: "" if _says_nothing_new(found[0]) else found[0], text)
    text = re.sub(r"[ _]+(in )?(?!VAR|PNL)([A-Z]{3}|[$€£])$", "", text.strip()).lower()
    days = re.search(r"(\d{1,2})[ _-]?d(ays?)?(?![a-z])", text)
    if days:
        text = text.replace(days[0], " ")
    heading = Heading(re.sub("[^a-z]|pct", "", text), days=int(days[1]) if days else None)
    numbers = re.findall(r"(\d+(?:[._,]\d+)?) ?(%|pct)?", text)
    if not numbers:
        return heading
    # Of several numbers, the one that starts with a 9 is the level.
    number, percent_sign = max(numbers, key=lambda found: found[0].lstrip("0._,").startswith("9"))
    digits = re.sub(r"\D", "", number).removeprefix("0")
    if digits.startswith("9"):
        heading.confidence = float(f"0.{digits}")
    elif percent_sign or not number.isdigit():
        tail = float(re.sub(r"\D", ".", number))
        heading.confidence = round(1 - (tail / 100 if percent_sign or tail >= 0.5 else tail), 9)
    elif int(number) <= _LONGEST_HORIZON:
        heading.bare_number = int(number)
    return heading


def _says_nothing_new(bracket: str) -> bool:
    """Whether a bracket holds a unit, or the name again. "(weekly)" and "(limit)" make it another figure."""
    named = folded(bracket).removeprefix("in")
    return named in ("", "var", "es", "cvar", "pl", "pnl") or named.upper() in CODES or scale_of(bracket) != 1
