"""The numerics of each measure: statistics summed over epochs, then turned into a row."""
