"""The interactive viewer. `source` finds the answers for a view, and `page` shows them."""
