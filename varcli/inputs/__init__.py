"""From YAML, flags, data files, holdings, trades, forecasts and frames to the objects of the core."""
