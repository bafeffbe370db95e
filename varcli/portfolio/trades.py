"""A proposed trade."""

from msgspec import Struct


class Trade(Struct, gc=False):
    """`unit` is "value", "quantity", or "share" of the position as it stands. A `quantity` beside a value checks it."""

    name: str
    amount: float
    unit: str
    book: str | None
    place: str
    quantity: float | None = None

    @property
    def key(self) -> tuple[str, str | None]:
        return self.name, self.book
