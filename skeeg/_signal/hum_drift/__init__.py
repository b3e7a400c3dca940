"""Mains hum and slow drift: `detect` measures them, `fit` models them, `remove` subtracts them.

`kernel` puts that in front of a measure, and warns when the features are still in doubt.
"""
