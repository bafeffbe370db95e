"""Another system's VaR forecasts, from a file or a frame."""
