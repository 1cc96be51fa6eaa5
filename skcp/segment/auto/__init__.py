"""The steps of `AutoSegmenter`. Arrays here hold one channel a row."""
