"""What a portfolio asks for, as typed values that remember where they were written. No YAML is read here."""
