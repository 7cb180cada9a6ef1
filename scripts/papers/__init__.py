"""One module for each paper. They use only the public API of fracbif."""
