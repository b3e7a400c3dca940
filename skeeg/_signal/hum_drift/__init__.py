"""Mains hum and slow drift: `detect` measures them, `fit` models them, `remove` subtracts them.

`folded` deals with harmonics whose fundamental a filter takes away. `kernel` puts all that in front
of a measure, and warns when the features are still in doubt.
"""
