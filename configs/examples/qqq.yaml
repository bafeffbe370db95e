# CQF slides, example 1. They round z to 2.33 and print 16,284; unrounded it is 16,258.
# With --horizon 1 it is 5,141.
name: QQQ over ten days
currency: USD
assumptions:
  factors: {QQQ: {volatility: 2.21%}}
positions: [{asset: QQQ, value: 100000}]
methods: normal
confidence: 99%
horizon: 10
