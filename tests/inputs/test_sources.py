"""Invented rows in the layouts of central banks, exchanges and vendors. A is the series to find, and B another."""

import numpy as np
import pytest

from tests.inputs.test_layouts import DAYS, ROWS, A, assert_holds, catalogue, lines
from varcli.inputs.load import load_portfolio
from varcli.inputs.market_data.loading import load_tables
from varcli.market.fx import Rates


def commas(text):
    return text.replace(".", ",").replace("~", ".")


SERIES = {
    "Bundesbank yields": (
        '"";BBSIS.D.R10XX;BBSIS.D.R10XX_FLAGS\n"";Zinsstruktur / 10 Jahre;\nDezimalstellen;2;\nDimension;Eins;\n'
        "Einheit;Prozent;\nKategorie;GKZS;\nStand vom;20.03.2026 12:01:11 Uhr;\n"
        + commas(lines("{d};{a};"))
        + "2030-01-05;.;Kein Wert vorhanden\n",
        "BBSIS.D.R10XX",
    ),
    "ECB data portal": (
        '"DATE","TIME PERIOD","Euro Stoxx 50 (FM.D.U2.EUR.DS.EI.DJES50I.HSTA)"\n' + lines('"{d}","{d:%d %b %Y}","{a}"'),
        "download",
    ),
    "Bank of England": ("DATE,IUDMNPY,IUDSNPY\n" + lines("{d:%d %b %Y},{a},{b}"), "IUDMNPY"),
    "SNB, two dimensions": (
        '"CubeId";"rendeiduebd"\n"PublishingDate";"2026-11-02 14:30"\n\n"Date";"D0";"D1";"Value"\n'
        + lines('"{d}";"CHF";"2J";"{a}"\n"{d}";"EUR";"2J";"{b}"\n"{d}";"CHF";"10J";"{b}"'),
        "CHF 2J",
    ),
    "Bank of Japan": (
        "Series code,FM01'STRDCLUCON,FM01'STRDCLUCONH\n\nName of time-series,Call Rate,Call Rate High\n"
        "Unit,percent per annum,percent per annum\nStart of the time-series,1998/01/05,1999/01/04\n"
        "Last update,2026/07/15,2026/07/16\n" + lines("{d:%Y/%m/%d},{a},{b}"),
        "FM01'STRDCLUCON",
    ),
    "STOXX": ("Date;Symbol;Indexvalue;\n" + lines("{d:%d.%m.%Y};SX5E;{a};"), "SX5E"),
    "Euronext": (
        '"Historical Data"\n"From 2020-01-02 to 2024-01-04"\nXX0000000010\n'
        "Date;Open;High;Low;Last;Close;Number of Shares;Number of Trades;Turnover\n"
        + lines("{d:%d/%m/%Y};{b};{b};{b};{b};{a};3370;6;15147;{b}"),
        "download",
    ),
    "onvista": (
        "Datum;Eröffnung;Hoch;Tief;Schluss;Volumen\n" + commas(lines("{d:%d~%m~%Y};{b};{b};{b};{a};1~200")),
        "download",
    ),
    "Boursorama": (
        "date\touv\thaut\tbas\tclot\tvol\tdevise\t\n"
        + "".join(f"{d:%d/%m/%Y} 00:00\t{a + 0.5}\t{a + 1}\t{a - 1}\t{a}\t0\tPts\t\n" for d, a, _ in ROWS),
        "download",
    ),
    "Tiingo": (
        "date,close,high,low,open,volume,adjClose,adjHigh,adjLow,adjOpen,adjVolume,divCash,splitFactor\n"
        + lines("{d}T00:00:00.000Z,{b},{b},{b},{b},100,{a},{b},{b},{b},100,0.0,1.0"),
        "download",
    ),
    "Bloomberg": (
        "Start Date,1/1/2014\nEnd Date,\n,\n,SPX Index\n,Last Price\nDates,PX_LAST\n" + lines("{d:%m/%d/%Y},{a}"),
        "SPX Index",
    ),
    "Refinitiv": (
        "Acme | Price History,,,,,,,,,\nInterval: Daily,,,,,,,,,\n,,,,,,,,,\n"
        "Exchange Date,Close,Net,%Chg,Open,Low,High,Volume,Turnover - USD,Flow\n"
        + lines('{d:%d-%b-%Y},{a},+0.5,+0.40%,{b},{b},{b},"1,200,300","9,100,200.50",0'),
        "download",
    ),
}

# The text, the entry's keys, and the pair that A (times the factor) is the rate of.
RATES = {
    "Bundesbank": (
        '"";BBEX3.D.USD.EUR.BB.AC.000;BBEX3.D.USD.EUR.BB.AC.000_FLAGS\n"";Euro-Referenzkurs / 1 EUR = ... USD;\n'
        "Dezimalstellen;4;\nDimension;Eins;\nEinheit;USD;\nStand vom;20.03.2026 16:01:11 Uhr;\n"
        + commas(lines("{d};{a};")),
        {"base": "EUR"},
        ("EUR", "USD", 1),
    ),
    "ECB API": (
        "KEY,FREQ,CURRENCY,CURRENCY_DENOM,EXR_TYPE,EXR_SUFFIX,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,UNIT,UNIT_MULT\n"
        + lines("EXR.D.USD.EUR.SP00.A,D,USD,EUR,SP00,A,{d},{a},A,4,USD,0")
        + lines("EXR.D.JPY.EUR.SP00.A,D,JPY,EUR,SP00,A,{d},{b},A,2,JPY,0"),
        {"base": "EUR"},
        ("EUR", "USD", 1),
    ),
    "Bank of Canada": (
        '"TERMS AND CONDITIONS"\n"See the terms"\n\n"SERIES"\n"id","label","description"\n'
        '"FXAUDCAD","AUD/CAD","Australian dollar"\n"FXUSDCAD","USD/CAD","US dollar"\n\n"OBSERVATIONS"\n'
        '"date","FXAUDCAD","FXUSDCAD"\n' + lines('"{d}","{a}","{b}"'),
        {},
        ("AUD", "CAD", 1),
    ),
    "Reserve Bank of Australia": (
        "F11.1  EXCHANGE RATES\nTitle,A$1=JPY,Trade-weighted Index May 1970 = 100,A$1=USD\n"
        "Description,AUD/JPY Exchange Rate,Trade-weighted Index,AUD/USD Exchange Rate\nFrequency,Daily,Daily,Daily\n"
        "Type,Indicative,Indicative,Indicative\nUnits,JPY,Index,USD\n\n\nSource,RBA,RBA,WM/Reuters\n"
        "Publication date,01-Jun-2026,01-Jun-2026,01-Jun-2026\nSeries ID,FXRJY,FXRTWI,FXRUSD\n"
        + lines("{d:%d-%b-%Y},{a},{b},{b}"),
        {"base": "AUD"},
        ("AUD", "JPY", 1),
    ),
    "Banque de France": (
        "Titre :;Dollar australien (AUD);Lev bulgare (BGN)\nCode série :;EXR.D.AUD.EUR.SP00.A;EXR.D.BGN.EUR.SP00.A\n"
        "Unité :;Dollar Australien (AUD);Lev Nouveau (BGN)\nMagnitude :;Unités (0);Unités (0)\n"
        "Méthode d'observation :;Fin de période (E);Fin de période (E)\nSource :;BCE (4F0);BCE (4F0)\n"
        + commas(lines("{d:%d/%m/%Y};{a};{b}")),
        {"base": "EUR"},
        ("EUR", "AUD", 1),
    ),
    "Norges Bank": (
        "FREQ;Frequency;BASE_CUR;Base Currency;QUOTE_CUR;Quote Currency;TENOR;Tenor;DECIMALS;CALCULATED;UNIT_MULT;"
        "Unit Multiplier;COLLECTION;Collection Indicator;TIME_PERIOD;OBS_VALUE\n"
        + lines("B;Business;JPY;Japanese yen;NOK;Norwegian krone;SP;Spot;4;false;2;Hundreds;C;ECB time;{d};{a}")
        + lines("B;Business;USD;US dollar;NOK;Norwegian krone;SP;Spot;4;false;0;Units;C;ECB time;{d};{b}"),
        {"quote": "NOK"},
        ("JPY", "NOK", 0.01),
    ),
    "SNB": (
        '"CubeId";"devkum"\n"PublishingDate";"2026-11-02 14:30"\n\n"Date";"D0";"D1";"Value"\n'
        + lines('"{d}";"M0";"JPY100";"{a}"\n"{d}";"M0";"USD1";"{b}"'),
        {"quote": "CHF"},
        ("JPY", "CHF", 0.01),
    ),
}


@pytest.mark.parametrize("source", SERIES)
def test_series(write, source):
    text, name = SERIES[source]
    assert_holds(catalogue(write("download.csv", text)), **{name: A})


@pytest.mark.parametrize("source", RATES)
def test_exchange_rates(write, source):
    text, keys, (base, quote, factor) = RATES[source]
    data = {"file": write("download.csv", text), "kind": "fx", **keys}
    tables, _ = load_tables(load_portfolio({"data": data, "positions": [{}]}, {}))
    ((series, power),) = Rates(tables).route(base, quote, "")
    assert series.table.values[:, series.column] ** power == pytest.approx(A * factor, rel=1e-12)
    assert np.array_equal(series.table.dates, DAYS)
