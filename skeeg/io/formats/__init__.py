"""From a file to its samples, its channels and all that it says of them."""
