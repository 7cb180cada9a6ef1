"""The result file: its layout, and writing, reading and exporting it."""
