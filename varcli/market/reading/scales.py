"""Thousands and millions that a heading names."""

import re

from varcli.market.reading.currencies import CODES

_SCALES = {
    "000s?|1[,. ']?000|k|tsd|thousands?": 1e3,
    "m|mn|mm|mln|mio|millions?": 1e6,
    "bn|mrd|billions?": 1e9,
}


def scale_of(heading: str) -> float:
    """ "Market Value ($m)" is in millions, and "Marktwert (TEUR)" in thousands."""
    unit = " ".join(re.findall(r"[(\[](.*?)[)\]]", spelt_out(heading)))
    found = (
        scale for word, scale in _SCALES.items() if re.search(rf"(?i)(?:^|[^a-z\d,.]|\bx)(?:{word})(?![a-z\d,])", unit)
    )
    return next(found, 1.0)


def spelt_out(heading: str) -> str:
    """TEUR is "k EUR", and USDm is "USD m"."""
    codes = "|".join(CODES)
    heading = re.sub(rf"\b([TkKmM])({codes})\b", lambda found: f"{found[1].replace('T', 'k')} {found[2]}", heading)
    return re.sub(rf"\b({codes})(?=k|m|bn|000)", r"\1 ", heading)
