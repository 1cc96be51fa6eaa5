"""What an estimator found, in sentences, a table, a picture and a page."""
