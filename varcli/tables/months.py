"""Months by name, in full or cut short anywhere after the third letter."""

import re
from collections import defaultdict

from varcli.tables.vocabulary import folded

_WESTERN = (
    "january januar janvier enero janeiro gennaio januari jänner",
    "february februar février febrero fevereiro febbraio februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august août agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dezembro dicembre",
)
# Nordic, Polish, Turkish and Russian names, with the forms that follow a day's number.
_OTHERS = (
    "styczeń stycznia ocak январь января",
    "luty lutego şubat февраль февраля",
    "marts maerz marzec marca марта",
    "kwiecień kwietnia nisan апрель апреля",
    "maja mayıs май мая",
    "czerwiec czerwca haziran июнь июня",
    "lipiec lipca temmuz июль июля",
    "augusti sierpień sierpnia ağustos августа",
    "setiembre wrzesień września eylül сентябрь сентября",
    "październik października ekim октябрь октября",
    "listopada kasım ноябрь ноября",
    "desember grudzień grudnia aralık декабрь декабря",
)


def _by_abbreviation() -> dict[str, int]:
    """Each month's number, by every start of its names that is no other month's: "jui" is June's and July's."""
    months = defaultdict(set)
    for number, names in enumerate(zip(_WESTERN, _OTHERS, strict=True), 1):
        for name in map(folded, " ".join(names).split()):
            for length in range(3, len(name) + 1):
                months[name[:length]].add(number)
    return {start: min(numbers) for start, numbers in months.items() if len(numbers) == 1}


MONTHS = _by_abbreviation()
_WESTERN_STARTS = {folded(name)[:3] for names in _WESTERN for name in names.split()}


def mentions_month(text: str) -> bool:
    """Whether a word is a month's name, or starts like a common one: a misspelt date must not pass for a title."""
    return any(word in MONTHS or word[:3] in _WESTERN_STARTS for word in map(folded, re.findall(r"[^\W\d_]+", text)))
