"""Why did VaR move? The change between saved reports."""
