"""The input contract and the machinery that every method shares."""
