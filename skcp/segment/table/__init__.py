"""Changes in a table of numbers, words and gaps."""
