"""`AutoSegmenter` and its model. Arrays here hold one column of the series a row."""
