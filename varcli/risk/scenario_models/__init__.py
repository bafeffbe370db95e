"""Methods that simulate the risk factors, a module each. Their losses come from repricing, not from history."""
