"""Costs and the searches that minimise them."""
