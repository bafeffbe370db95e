"""Another system's VaR forecasts, from a file."""
