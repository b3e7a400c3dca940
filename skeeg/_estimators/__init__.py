"""The transformers, one method to a module."""
