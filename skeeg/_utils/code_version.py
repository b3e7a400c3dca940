"""Digests of skeeg's own code, for keys that nobody can forget to raise."""

from pathlib import Path

import xxhash

_PACKAGE = Path(__file__).parents[1]


def digest_of(*folders: str) -> str:
    """A digest of the source in some of skeeg's folders.

    Call it while they are being imported. An upgrade can replace the files under a process that
    goes on running the old code, and that process must not take the new code's key.
    """
    state = xxhash.xxh3_128((_PACKAGE / "__init__.py").read_bytes())  # which holds the version
    for path in sorted(path for folder in folders for path in (_PACKAGE / folder).rglob("*.py")):
        state.update(path.read_bytes())
    return state.hexdigest()
