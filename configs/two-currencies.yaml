# A euro investor holds US stocks and foreign cash. Each position carries its currency's risk.
name: Euro investor in US stocks
currency: EUR
data:
  - {file: ../sample_data/us_stocks.csv, kind: prices, currency: USD}
  - {file: ../sample_data/ecb_rates.csv, kind: fx, base: EUR}   # each column: units for 1 EUR
positions:
  - {asset: AAPL, quantity: 8000, book: Stocks}
  - {asset: JNJ, value: 900000, book: Stocks}                   # a value is in euros
  - {asset: XOM, local_value: 600000, book: Stocks}             # a local value is in dollars
  - {id: Dollar loan, type: cash, currency: USD, quantity: -1000000, book: Treasury}
  - {id: Sterling deposit, type: cash, currency: GBP, quantity: 400000, book: Treasury}
  - {id: Euro account, type: cash, value: 500000, book: Treasury}
window: 1000
track_record: true
group_by: [currency]
