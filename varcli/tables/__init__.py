"""From bytes to a table of cells: encodings, containers, numbers, dates and headings. It knows no finance."""
