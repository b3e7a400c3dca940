"""What the results of all evaluations have in common."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from skeeg._utils import checks
from skeeg._utils.optional import require
from skeeg._utils.text import NotebookView
from skeeg.evaluation._intervals import Estimate, Score

if TYPE_CHECKING:
    import pandas as pd


def frame(data: Any) -> pd.DataFrame:
    return require("pandas", "io").DataFrame(data)


class Scored(NotebookView):
    """A result with named scores, and the predictions that they come from."""

    def to_frame(self, what: str = "predictions") -> pd.DataFrame:
        """Return the ``"predictions"``, or the ``"scores"`` with their intervals, as a table."""
        if checks.choice("what", what, ("predictions", "scores")) == "predictions":
            return frame(self._predictions())
        return frame([self._row(name) for name in self._scores()])

    def _scores(self) -> dict[str, Score]:
        """The main score comes first."""
        raise NotImplementedError

    def _predictions(self) -> dict[str, Any]:
        raise NotImplementedError

    def _tested(self) -> tuple[np.ndarray, ...]:
        """What two results must agree on to be compared person by person."""
        raise NotImplementedError

    def _estimate(self, name: str) -> Estimate:
        return self._scores()[name].estimate()

    def _row(self, name: str) -> dict[str, Any]:
        return {"score": name, **self._estimate(name)._asdict()}


class CrossValidated(Scored):
    """A result of one pass of cross-validation, or the mean of several."""

    subjects: np.ndarray
    y: np.ndarray
    predicted: np.ndarray
    repeats: tuple[Self, ...]
    sites: np.ndarray | None
    _row_of: np.ndarray | None = None  # each sample's row; results saved by 0.2.0 lack it

    def __post_init__(self) -> None:
        self._of_samples(np.arange(len(self.y)))

    def _of_samples(self, row_of: np.ndarray) -> None:
        object.__setattr__(self, "_row_of", row_of)

    @property
    def by_site(self) -> dict[Any, Self]:
        """The result at each site that was left out, if it has the people for one."""
        return {site: self._at(rows) for site, rows in self._site_rows() if self._is_scorable(rows)}

    @property
    def spread(self) -> dict[str, float]:
        """Each score's standard deviation between repeats; NaN without repeats."""
        return {
            name: float(np.std(self._by_repeat(name), ddof=1)) if self.repeats else np.nan
            for name in self._scores()
        }

    def _site_rows(self) -> list[tuple[Any, np.ndarray]]:
        if self.sites is None:
            return []
        return [(site, self.sites == site) for site in np.unique(self.sites).tolist()]

    def _at(self, rows: np.ndarray) -> Self:
        kept = {name: getattr(self, name)[rows] for name in ("subjects", "y", "predicted")}
        return replace(self, **kept, best_params=[], sites=None, search_results=None)  # type: ignore[type-var]

    def _is_scorable(self, rows: np.ndarray) -> bool:
        raise NotImplementedError

    def _site_line(self, rows: np.ndarray) -> str:
        raise NotImplementedError

    def _own_scores(self) -> dict[str, Score]:
        raise NotImplementedError

    def _scores(self) -> dict[str, Score]:
        # The mean of the repeats' scores, since averaged predictions would flatter a single model.
        if not self.repeats:
            return self._own_scores()
        each = [repeat._own_scores() for repeat in self.repeats]
        return {name: score.averaged([e[name] for e in each]) for name, score in each[0].items()}

    def _by_repeat(self, name: str) -> list[float]:
        return [repeat._own_scores()[name].value for repeat in self.repeats]

    def _person(self) -> tuple[np.ndarray, int]:
        """Each row's index among the people, and their number."""
        people, person = np.unique(self.subjects, return_inverse=True)
        return person, len(people)

    def _tested(self) -> tuple[np.ndarray, ...]:
        return self.subjects, self.y

    def _predictions(self) -> dict[str, Any]:
        sites = {} if self.sites is None else {"site": self.sites}
        return {"subject": self.subjects, **sites, "y": self.y, "predicted": self.predicted}

    def _row(self, name: str) -> dict[str, Any]:
        return super()._row(name) | ({"spread": self.spread[name]} if self.repeats else {})

    def _summary(self, heading: str, titles: dict[str, tuple[str, str]]) -> str:
        """``titles`` gives each printed score its title and a remark."""
        if self.repeats:
            heading += f"; mean of {len(self.repeats)} repeats"
        if self.sites is not None:
            heading += f"; each of {len(np.unique(self.sites))} sites left out in turn"
        lines, width = [heading], max(len(title) for title, _ in titles.values())
        for name, (title, remark) in titles.items():
            estimate, remarks = self._estimate(name), [remark] if remark else []
            if values := self._by_repeat(name):
                figures = min(values), max(values), np.std(values, ddof=1)
                low, high, spread = (format(figure, estimate._form()) for figure in figures)
                remarks.append(f"repeats {low} to {high}, SD {spread}")
            line = f"  {title:{width}}  {estimate}"
            lines.append(f"{line}  ({'; '.join(remarks)})" if remarks else line)
        for site, rows in self._site_rows():
            lines.append(f"  {f'site {site}':{width}}  {self._site_line(rows)}")
        return "\n".join(lines)
