"""Market data: files become series, and series become scenarios of factor moves."""
