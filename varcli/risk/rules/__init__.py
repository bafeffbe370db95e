"""The fund rules: limits that the law sets, with the conditions that it attaches to them."""
