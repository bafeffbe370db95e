"""Currency codes, their hundredths, and the currency that a piece of text names."""

import re

CODES = frozenset(
    """AED ARS AUD BGN BHD BRL CAD CHF CLP CNH CNY COP CZK DKK EGP EUR GBP GBX HKD HRK HUF IDR ILS INR ISK JPY KES KRW
    KWD KZT MAD MXN MYR NGN NOK NZD OMR PEN PHP PKR PLN QAR RON RSD RUB SAR SEK SGD THB TRY TWD UAH USD UYU VND XAG XAU
    ZAR""".split()  # noqa: SIM905
)
# A bare $ is too many currencies to name one.
_SIGNS = {
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY",
    "₹": "INR",
    "₩": "KRW",
    "US$": "USD",
    "R$": "BRL",
    "HK$": "HKD",
}
_HUNDREDTHS = {"GBX": r"GB[px]|\(p\)|\dp$|\b[Pp]ence\b", "ZAC": r"\bZA[cC]\b", "ILA": r"\bIL[aA]\b"}
# Prices are often quoted in these hundredths of a currency.
MINOR_UNITS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}


def major(currency: str) -> tuple[str, float]:
    """The whole currency and what one unit is of it: pence are a hundredth of a pound."""
    return (MINOR_UNITS[currency], 0.01) if currency in MINOR_UNITS else (currency, 1.0)


def named_currency(text: str) -> str | None:
    if minor := next((code for code, spelling in _HUNDREDTHS.items() if re.search(spelling, text)), None):
        return minor
    codes = [word for word in re.findall(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])", text) if word in CODES]
    return codes[0] if codes else next((code for sign, code in _SIGNS.items() if sign in text), None)
