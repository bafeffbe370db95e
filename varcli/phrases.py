"""Small pieces of English shared by messages and pages."""

import math
import re
from collections.abc import Iterable, Sequence

_HIDDEN = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listing(items: Sequence[str], most: int = 6, last: str = "and") -> str:
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most:,} more"
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def quoted(text: str, most: int = 60) -> str:
    return f'"{text}"' if len(text) <= most else f'"{text[:most]}..."'


def percent(fraction: float) -> str:
    """A level such as 99% or 97.5%, with no trailing zeros."""
    return f"{100 * fraction:.10g}%"


def closest(word: str, known: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    by_folded = {name.casefold(): name for name in known}
    matches = get_close_matches(word[:200].casefold(), by_folded, n=1, cutoff=0.6)
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str], most: int = 12) -> str:
    """The sentence that follows an unknown name: the nearest known one, or else the choices."""
    names = list(known)
    match = closest(word, names)
    if match is not None:
        return f"Did you mean {quoted(match)}?"
    return f"Choose from {listing(names, most, 'or')}." if names else "There are none to choose from."


def decimals_for(amount: float) -> int:
    """Enough decimals to show an amount to four figures; none from a thousand up."""
    if amount == 0 or abs(amount) >= 1000:
        return 0
    return min(max(2, 3 - math.floor(math.log10(abs(amount)))), 14)


def figure(amount: float) -> str:
    return f"{amount:,.{decimals_for(amount)}f}"


def visible(text: str) -> str:
    """Control and direction characters spelt out, so that users' text cannot steer a terminal or reorder a line."""
    return _HIDDEN.sub(lambda match: ascii(match[0])[1:-1], text)
