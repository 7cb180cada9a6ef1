"""Model files and expressions, read into a validated Model."""
