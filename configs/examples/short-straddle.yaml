# A short straddle has almost no delta, so the normal method, which is first-order on assumptions, sees almost
# no risk. Repriced in full it loses about gamma / 2 times the squared move, whichever way the index goes.
name: A short straddle
assumptions:
  factors: {index: {price: 100, volatility: 1.26%}}
positions:
  - {id: call, type: option, asset: index, quantity: -100, multiplier: 100, right: call, strike: 100.5, expiry: 3m, volatility: 20%}
  - {id: put, type: option, asset: index, quantity: -100, multiplier: 100, right: put, strike: 100.5, expiry: 3m, volatility: 20%}
time_decay: false
methods: [monte-carlo, normal]
confidence: 99%
