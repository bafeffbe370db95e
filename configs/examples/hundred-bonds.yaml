# Yannacopoulos: bonds at 100 pay 5%, or default with probability 2%. A hundred of one issuer have a 95% VaR
# of -500, and one each of a hundred issuers have 25. ES ranks them the right way round: 3,700 against 68.49.
# Compare the two books alone. The rows are binomial probabilities, up to 20 other defaults.
name: One issuer or a hundred
data: {file: hundred-bonds.csv, kind: losses}
positions:
  - {asset: one bond, quantity: 100, book: Concentrated}
  - {asset: one of each, quantity: 1, book: Diversified}
methods: historical
confidence: 95%
