"""The CAViaR specifications, fitted by tick loss."""
