# Sheppard: each bond loses 400 with probability 3%, independently. One bond has a 95% VaR of 0, and half of
# each has 200: VaR punishes diversification. ES falls, from 240 to 203.60.
name: Half of each of two bonds
data: {file: two-bonds.csv, kind: losses}
positions:
  - {asset: first, quantity: 0.5, book: First}
  - {asset: second, quantity: 0.5, book: Second}
methods: historical
confidence: 95%
