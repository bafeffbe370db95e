# What each export in this folder holds. The layouts are the firms'; the rows are invented.
# The keys are those of `Truth` in tests/inputs/true_holdings.py.
aj_bell: {currency: GBP, exposures: {SHEL: 11500, AAPL: 9600}, foreign: {USD: 9600}, value: 21520.5}
ark: {exposures: {AAPL: 300000, MSFT: 180000, KO: 90000}, value: 600000, without_data: 18000, cash_or_left_out: 12000}
avanza:
  currency: SEK
  exposures: {VOLV B: 38000, AAPL: 12000, SAP: 15000}
  foreign: {USD: 12000, EUR: 15000}
  value: 65000
boursorama: {currency: EUR, exposures: {DE0007164600: 12000, NL0010273215: 4000, DE0008404005: 600}, value: 16600}
comdirect: {currency: EUR, exposures: {DE0007164600: 120000, NL0010273215: 4000, DE0008404005: 6000}, value: 130000}
commsec: {currency: AUD, exposures: {BHP: 9000, CBA: 6000, TLS: 5000}, value: 20000}
degiro: &degiro
  currency: EUR
  exposures: {US0378331005: 12000, NL0010273215: 4000, DE0007164600: 7000}
  foreign: {USD: 12000}
  value: 23812.3
degiro_older: *degiro
etrade: {exposures: {AAPL: 15000, KO: 6000, MSFT: 6000}, options: {XOM: -1}, value: 29800.5}
fidelity: {exposures: {AAPL: 16500, KO: 6000, MSFT: 6000}, options: {XOM: -1}, value: 32050}
futu: {exposures: {AAPL: 15000, MSFT: 6000, JPM: 5200}, options: {XOM: -1}, value: 25900}
global_x: {exposures: {AAPL: 300000, MSFT: 180000, KO: 90000}, value: 600000, cash_or_left_out: -3000}
hargreaves_lansdown: {currency: GBP, exposures: {SHEL: 11500, VOD: 5100}, value: 16600, cash_in_notice: 420.5}
ibkr_activity:
  exposures: {AAPL: 15000, KO: -6000, SAP: 12500}
  foreign: {EUR: 12500}
  value: 21500
  cash_in_notice: 5000
ibkr_flex:
  exposures: {AAPL: 15000, KO: -6000, SAP: 12500, ES: 380000}
  foreign: {EUR: 12500}
  options: {XOM: -1}
  value: 22500
invesco: {exposures: {AAPL: 300000, MSFT: 180000, KO: 90000}, value: 600000}
merrill: {exposures: {AAPL: 15000, KO: 6000, MSFT: 6000}, value: 28840, cash_or_left_out: 1840}
spdr: {exposures: {AAPL: 300000, MSFT: 180000, KO: 90000}, value: 600000}
tastytrade: {exposures: {AAPL: 15000, KO: -6000}, options: {XOM: 1}, value: 8000}
thinkorswim: {exposures: {AAPL: 15000, KO: -6000}, options: {XOM: -1}, value: 9700}
tidal: {exposures: {AAPL: 300000, MSFT: 180000, KO: 90000}, options: {XOM: -1}, value: 600000}
vanguard: {exposures: {AAPL: 4575, KO: 6000, MSFT: 2880}, value: 14730.4}
wealthsimple: {currency: CAD, exposures: {AAPL: 18000, ENB: 4000, KO: 3600}, foreign: {USD: 21600}, value: 25600}
xtrackers:
  currency: EUR
  weights: true
  exposures: {US0378331005: 45000, DE0007164600: 30000, NL0010273215: 23000}
  foreign: {USD: 45000}
  value: 100000
zerodha: {currency: INR, exposures: {INFY: 48000, RELIANCE: 25500, M&M: 8750}, value: 82250}
direxion: {exposures: {AAPL: 300000, MSFT: 180000}, value: 1320000, without_data: 720000, cash_or_left_out: 120000}
interactive_investor:
  currency: GBP
  exposures: {SHEL: 11500, VOD: 5100, AAPL: 9600}
  foreign: {USD: 9600}
  value: 26200
proshares:
  exposures: {AAPL: 300000, MSFT: 180000, KO: 90000}
  value: 1200000
  without_data: 600000
  cash_or_left_out: 30000
sbi: {currency: JPY, exposures: {"7203": 540000, "9432": 150000}, value: 690000}
trading_212: {currency: GBP, exposures: {SHEL: 1150, VOD: 510.43}, value: 1660.43}
vanguard_fund: {exposures: {AAPL: 300000, MSFT: 180000, KO: 119940, JPM: 130}, value: 603070, cash_or_left_out: 3000}
yahoo_portfolio: {exposures: {AAPL: 15000, KO: 6000}, value: 21000}
