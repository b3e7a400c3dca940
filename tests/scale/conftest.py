import pytest

from skeeg._engine.runner import KernelRunner


@pytest.fixture
def computed(monkeypatch):
    """Call it for the number of epochs that kernels have seen since the last call."""
    counts, statistics = [], KernelRunner._statistics

    def counting(self, stack, raw, origins):
        counts.append(len(raw))
        return statistics(self, stack, raw, origins)

    monkeypatch.setattr(KernelRunner, "_statistics", counting)
    return lambda: sum(counts.pop() for _ in range(len(counts)))
