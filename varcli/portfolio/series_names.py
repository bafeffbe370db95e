"""One name for each series, however many spellings a portfolio uses for it."""

from collections.abc import Iterable

from varcli.market.markets import Market


class SeriesNames:
    """The canonical names of the series that a portfolio mentions, whether the market has them or not.

    A series that is spelt in one way keeps that spelling. One that is spelt in several takes the data's own.
    """

    def __init__(self, market: Market, mentions: Iterable[tuple[str, str]]) -> None:
        """`mentions` are names as they were typed, each with its place."""
        self._market = market
        self._canonical: dict[tuple[bool, str], str] = {}
        for name, place in mentions:
            key = self._key(name, place)
            has_data, own_name = key
            if self._canonical.setdefault(key, name) != name and has_data:
                self._canonical[key] = own_name

    def canonical(self, name: str, place: str = "") -> str:
        """A series that has not been mentioned keeps the spelling in which it is first asked for."""
        return self._canonical.setdefault(self._key(name, place), name)

    def _key(self, name: str, place: str) -> tuple[bool, str]:
        own_name = self._market.find(name, place)
        return (False, name.casefold()) if own_name is None else (True, own_name)
