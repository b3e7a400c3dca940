"""The input contract and the machinery that every method shares."""

from skeeg._core import aliases  # noqa: F401 (importing it makes old module paths load)
