"""The keys of a fund rule. docs/rules.md explains them."""

from typing import Annotated, ClassVar

from msgspec import Meta, field

from varcli.settings.located import Located
from varcli.settings.values import Confidence, Horizon, HorizonRule, amount_of, read_amount_or_percent


def _read_share(text: str) -> str:
    stated = read_amount_or_percent(text)
    if not isinstance(stated, str) or amount_of(stated, 1) > 1:
        raise ValueError("a share of the limit, up to 100%, such as 90%")
    return stated


class Hedge(Located, kw_only=True):
    """The user's word that the derivatives among `positions` hedge the holdings among `of`. Both take ids or books."""

    positions: Annotated[list[str], Meta(min_length=1)]
    of: list[str] = field(default_factory=list)


class RuleSetting(Located, kw_only=True):
    """Each rule takes `warn`, and says for itself which of the other keys it takes."""

    shorthand: ClassVar[str | None] = "name"

    name: str
    warn: Annotated[str, Meta(extra={"read": _read_share})] = "80%"
    method: str | None = None
    confidence: Confidence | None = None
    horizon: Horizon | None = None
    horizon_rule: HorizonRule | None = None
    window: Annotated[int, Meta(ge=2)] | None = None
    closed_end_preferred: bool | None = None
    delta_adjust: bool | None = None
    hedges: list[Hedge] | None = None

    @property
    def stated_keys(self) -> list[str]:
        optional = (key for key in self.__struct_fields__ if key not in ("name", "warn"))
        return [key for key in optional if getattr(self, key) is not None]
