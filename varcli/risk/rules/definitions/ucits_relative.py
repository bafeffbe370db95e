"""UCITS: VaR is at most twice that of an unleveraged reference portfolio."""

from varcli.risk.rules.regimes import UcitsVar


class UcitsRelative(UcitsVar):
    is_relative = True

    def max_fraction(self) -> float:
        return 2.0
