"""Mains hum and slow drift: `detect` measures them, `fit` models them, `remove` subtracts them.

`guard` puts that in front of a kernel, and says when the features are still in doubt.
"""
