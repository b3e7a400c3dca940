"""What the transformers that work in bands need so that saved ones keep their values."""

from dataclasses import dataclass

from skeeg._data.samples import SampleBatch
from skeeg._estimators.base import ConnectivityTransformer


@dataclass(kw_only=True, eq=False, repr=False)
class HumDriftTransformer(ConnectivityTransformer):
    """A transformer whose kernel subtracts hum and drift, and may take short cuts for speed."""

    # One that 0.1.0 saved takes no short cut, and leaves all but gross hum and drift alone.
    _as_released = True

    def _fit(self, stacks: list[SampleBatch]) -> None:
        self._as_released = False
        super()._fit(stacks)
