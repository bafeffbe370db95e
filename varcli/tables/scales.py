"""Thousands and millions that a heading or a title names."""

import re

from varcli.currencies import CODES

_SCALES = {
    "000s?|1[,. ']?000|k|tsd|thousands?": 1e3,
    "lakhs?": 1e5,
    "m|mn|mm|mln|mio|millions?": 1e6,
    "crores?": 1e7,
    "bn|mrd|billions?": 1e9,
}
_CURRENCY = "|".join(sorted(CODES))
# A lone letter is a scale only in brackets or after a currency.
_UNIT = re.compile(rf"[(\[].*|(?:[$€£¥']|\b(?:in|k|{_CURRENCY})\b).*")
# "mil" is a million in English and a thousand in Spanish. After a number, a scale is that number's alone.
_MENTION = re.compile(
    r"(?i)(?<![\d,.])(?<!\d )\b(thousands|millions|billions|mil|tsd|mio|000s|(?<=[$€£'(])000)\b(?!\W*[\d$€£])"
)


def scale_of(heading: str) -> float:
    """What 1 stands for under a heading: a million for "Value ($m)", and a thousand for "Wert in TEUR"."""
    unit = found[0] if (found := _UNIT.search(spelt_out(heading))) else ""
    # What is left of "(in $m)" is the scale, and what is left of "(401(k))" is not.
    rest = re.sub(rf"\b(?:in|of|US|{_CURRENCY})\b|\bx(?=\W*1)|[^\w,]", "", unit).lower()
    named = (
        scale
        for word, scale in _SCALES.items()
        if re.fullmatch(word, rest) or re.search(rf"(?i)\b(?=[a-z]{{4}})(?:{word})\b", unit)
    )
    return next(named, 1.0)


def mentions_scale(text: str) -> bool:
    """Whether a title speaks of thousands or millions."""
    return bool(_MENTION.search(text) or re.search(rf"\b[Tk](?:{_CURRENCY})\b", text))


def spelt_out(heading: str) -> str:
    """A heading with its scale apart from its currency: TEUR is "k EUR", and USDm is "USD m"."""
    heading = re.sub(rf"\b([TkKmM])({_CURRENCY})\b", lambda found: f"{found[1].replace('T', 'k')} {found[2]}", heading)
    return re.sub(rf"\b({_CURRENCY})(?=k|m|bn|000)", r"\1 ", heading)
