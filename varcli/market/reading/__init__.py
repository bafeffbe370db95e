"""From the bytes of a file to named, dated series. General rules only: no vendor has a parser of its own."""
