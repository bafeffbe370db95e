"""Can the model be trusted? Forecasts through history, and the tests of them."""
