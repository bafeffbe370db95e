"""Statistical tests, as pure functions. Each gives the same kind of outcome."""
