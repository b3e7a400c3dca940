"""The numerics of each method: statistics summed over epochs, then turned into a row."""
