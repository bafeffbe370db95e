"""How headings are compared, and those that any table may have: over dates, and over row numbers."""

import re
import unicodedata

from msgspec import Struct


class KnownHeadings(Struct, frozen=True):
    """The folded headings that a caller knows from its own field. They help to find the table.

    `keys` head a column that says whose row it is, `labels` any other column of words, and `figures` one of numbers.
    """

    keys: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    figures: tuple[str, ...] = ()


def folded(heading: str) -> str:
    """Letters and digits only, without case or accents: "Adj. Close*" is "adjclose"."""
    plain = heading if heading.isascii() else unicodedata.normalize("NFKD", heading)
    return re.sub(r"[\W_]+", "", plain.casefold())


def words(text: str) -> tuple[str, ...]:
    """Each word of a text, folded."""
    return tuple(folded(word) for word in text.split())


DATE = words("""date dates datetime tradedate tradingdate pricedate navdate observationdate asof asofdate valuedate
    businessdate effectivedate caldt datadate timeperiod datum fecha data dato päivä tarih 日期 日付 дата 날짜
    timestamp snappedat opentime dt day time period month yyyymm yyyymmdd year""")
COUNTER = words("obs observation index idx row n no nr t id scenario sim simulation path trial unnamed0 x day period")
