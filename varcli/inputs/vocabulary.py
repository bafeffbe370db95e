"""What the headings of financial tables mean, in the languages that downloads come in."""

import re

from varcli.currencies import named_currency
from varcli.tables.vocabulary import folded, words

TICKER = words("""ticker symbol asset tic ric instrument security securityid series seriesid variable stock code isin
    cusip sedol permno pair fund símbolo símbol wkn id name""")
PROBABILITY = words("probability prob probabilities")
CURRENCY = words("currency ccy crncy curr currencycode währung devise moneda divisa moeda valuta")
LOT = words("""unit units currencyunits nominal amount quantity quant per lot ratio scale curscale multiplier
    einheit egység množství ilość номинал""")

ADJUSTED = words("""adjclose adjustedclose adjustedclosing adjusted closeadj closeadjusted adjustedclosingprice
    adjprice adjustedprice totalreturnindex totreturnindexgrossdvds 調整後終値""")
CLOSE = words("""close closelast closeprice closingprice pxlast último cierre schluss schlusskurs zuletzt dernier
    clôture fechamento chiusura zamknięcie ostatnio slot slotkoers laatste şimdi kapanış 收盘 收盘价 終値 종가 цена
    settle settlement last lastprice price prc nav kurs cours precio preço prezzo""")
OTHER_FIELDS = words("""open high low volume vol change chg changepercent pctchange var dividends dividend stocksplits
    capitalgains marketcap totalvolume turnover vwap openint openinterest prevclose previousclose openprice highprice
    lowprice adjopen adjhigh adjlow adjvolume splitcoefficient splitfactor divcash dividendamount sharestraded
    tradecount trades bid ask pxopen pxhigh pxlow pxvolume apertura máximo mínimo volumen abertura máxima mínima
    eröffnung erster hoch tief ouverture ouv plushaut plusbas haut bas variation massimo otwarcie najwyższy
    najniższy wolumen 开盘 高 低 最高 最低 成交量 交易量 涨跌幅 始値 高値 安値 出来高""")
HIGH = words("""high highprice pxhigh máximo máxima massimo hoch haut plushaut najwyższy 高 最高 高値""")
LOW = words("""low lowprice pxlow mínimo mínima minimo tief bas plusbas najniższy 低 最低 安値""")
RETURN = words("return returns ret dailyreturn logreturn logret totalreturn changepercent pctchange rendite")
VALUE = words("value obsvalue level rate yield pnl pl loss losses amount wert valeur valor")

_ROLES = {
    word: role
    for role, known in (("other", OTHER_FIELDS), ("return", RETURN), ("close", CLOSE), ("adjusted", ADJUSTED))
    for word in known
}


def field_name(heading: str) -> str:
    """A heading without its numbering or unit: "4. close", "Close (USD)" and "Close USD" are all "close"."""
    if folded(heading) in _ROLES or not (heading.endswith(")") or " " in heading):
        return folded(heading)
    unit = heading.rpartition(" ")[2]
    bare = heading.removesuffix(unit).removesuffix("in ") if named_currency(unit) and "(" not in heading else heading
    return folded(re.sub(r"^\d+[a-z]?\.\s+|\s*\(.*\)$", "", bare))


def field_role(heading: str) -> str | None:
    """The field of a price download that a heading names: "adjusted", "close", "return", "other" or None."""
    return _ROLES.get(field_name(heading))
