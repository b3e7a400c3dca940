"""skeeg.base: other people's estimators run, and each check finds the fault that it is for."""

import re
import runpy
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import skeeg
from skeeg import base
from skeeg._data.block import Block
from skeeg._estimators.contract.runner import _CHECKS
from skeeg._estimators.union import SharedUnion
from skeeg.base import ConnectivityTransformer, Group, Kernel, check_estimator, pair_products
from tests.helpers import assert_same, signals
from tests.scale.counting import lazy_cohort

parameters = dataclass(kw_only=True, eq=False, repr=False)


def test_the_guide_of_the_first_release_runs_unchanged():
    names = runpy.run_path(str(Path(__file__).with_name("guide_0_1_0.txt")))
    for name in ("ConnectivityTransformer", "Group", "Kernel", "pair_products"):
        assert names[name] is getattr(base, name)
    above = (X := signals()) > X.mean(axis=-1, keepdims=True)
    first, second = np.triu_indices(5, 1)
    expected = np.mean(above[:, first] == above[:, second], axis=-1)
    assert_same(names["SignAgreement"]().fit_transform(X), expected)
    check_estimator(names["SignAgreement"]())


def test_the_guide_imports_nothing_private_and_lists_every_check():
    guide = (Path(__file__).parents[2] / "docs/extending.md").read_text("utf-8")
    assert "skeeg._" not in guide
    assert re.findall(r'^\| `"(\w+)"`', guide, re.M) == list(_CHECKS)


def test_a_block_has_what_is_promised():
    promised = [*base.Block.__annotations__, *(name for name in vars(base.Block) if name[0] != "_")]
    assert promised == ["n_epochs", "n_channels", "n_times", "signals", "live"]
    assert set(promised) <= set(dir(Block(signals())))


@pytest.mark.parametrize("span", [(100, 200), (0, 200), (-10, None), (0, -1), (150, 200)])
def test_a_block_is_sliced_as_an_array_is(span):
    X = signals()[..., :101]
    X[0, 1, 60:] = 0
    block = Block(X)
    for read in (block.signals, block.live):
        np.testing.assert_array_equal(read(*span), read()[..., slice(*span)], strict=True)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ((2, 5, 100), (2, 5, 50), "one shape"),
        ((2, 5, 3, 100), (2, 5, 3, 100), "channel 4.*only 3"),  # bands after the channels
    ],
)
def test_pair_products_refuse_misplaced_axes(a, b, message):
    with pytest.raises(ValueError, match=message):
        pair_products(np.ones(a), np.ones(b), np.array([[0, 4]]))


def test_pair_products_take_one_template_for_all_epochs(rng):
    X, template = rng.standard_normal((3, 2, 10)), rng.standard_normal((2, 10))
    found = pair_products(X, template, np.array([[0, 1]]))
    np.testing.assert_allclose(found[:, 0], X[:, 0] @ template[1])


@pytest.mark.parametrize("dtype", [bool, np.int8])
def test_pair_products_count_without_overflow(dtype):
    ones = np.ones((2, 300), dtype)
    assert pair_products(ones, ones, np.array([[0, 1]])).tolist() == [300]


class Sound(Kernel):
    """The correlation of signs. Each faulty kernel below changes one step of it."""

    def check(self, n_epochs, n_times):
        pass

    def terms(self, block):
        return np.sign(block.signals()) * block.live()

    def statistics(self, block):
        x, live = self.terms(block), block.live()
        return {"sum": pair_products(x, x, self.pairs), "n": pair_products(live, live, self.pairs)}

    def finish(self, totals):
        return totals["sum"] / totals["n"]


def kernel(**methods):
    """An estimator around `Sound`, with some of the kernel's methods replaced."""
    cls = type("Faulty", (Sound,), methods)
    return type("Estimator", (Plain,), {"_kernel": lambda self, pairs: cls(pairs)})()


def statistic(**changes):
    def statistics(self, block):
        sound = Sound.statistics(self, block)
        return sound | {name: change(sound[name], block) for name, change in changes.items()}

    return kernel(statistics=statistics)


class Plain(ConnectivityTransformer):
    def _kernel(self, pairs):
        return Sound(pairs)

    def _groups(self):
        return [Group("sign")]


class Undecorated(Plain):
    lag: int = 1


@dataclass(kw_only=True)
class Comparing(Plain):
    pass


@parameters
class Converting(Plain):
    lags: tuple = (1, 2)

    def __post_init__(self):
        self.lags = list(self.lags)


@parameters
class Overwriting(Plain):
    lag: float = 0.1

    def _kernel(self, pairs):
        self.lag = round(self.lag * self.sfreq_)
        return Sound(pairs)


class TwoNames(Plain):
    def _groups(self):
        return [Group("sign"), Group("other")]


class Twice(Sound):
    def finish(self, totals):
        return np.stack([super().finish(totals)] * 2, axis=1)


class OneNameTwice(Plain):
    def _kernel(self, pairs):
        return Twice(pairs)

    def _groups(self):
        return [Group("sign")] * 2


class InPlace(Plain):
    def transform(self, X):
        X -= X.mean()
        return super().transform(X)


class HoldsLambda(Plain):
    def _kernel(self, pairs):
        self.rule_ = lambda x: x
        return Sound(pairs)


SETTINGS = SimpleNamespace()  # an object, into which the cache does not look


class ReadsGlobal(Sound):
    def finish(self, totals):
        return SETTINGS.gain * super().finish(totals)


@parameters
class HidesSetting(Plain):
    gain: float = 2.0

    def _kernel(self, pairs):
        SETTINGS.gain = self.gain
        return ReadsGlobal(pairs)


@parameters
class HidesBand(Plain):
    band: tuple = (8, 13)

    def _kernel(self, pairs):
        SETTINGS.gain = self.band[0]
        return ReadsGlobal(pairs)


class Lagged(Sound):
    def check(self, n_epochs, n_times):
        if n_times < 3:
            raise ValueError("too short")

    def statistics(self, block):
        x = self.terms(block)
        lagged = pair_products(x[..., :-2], x[..., 2:], self.pairs)
        return super().statistics(block) | {"sum": lagged}


class Undirected(Plain):
    def _kernel(self, pairs):
        return Lagged(pairs)


def every_pair(self, block):
    return Sound(np.transpose(np.triu_indices(block.n_channels, 1))).statistics(block)


def falling(self, block):
    return (
        np.where(np.gradient(block.signals(), axis=-1) < 0, 1, -1) * block.live().any(-1)[..., None]
    )


RNG = np.random.default_rng(0)
FAULTS = [
    ("parameters", Undecorated(), "does not take lag. Put @dataclass"),
    ("parameters", Comparing(), "cannot be hashed.*eq=False"),
    ("parameters", Converting(), "cannot be cloned.*exactly as they are given"),
    ("parameters", Overwriting(), "fit changed the parameter lag.*local variable"),
    ("shapes", kernel(statistics=lambda self, block: block.signals()), "Return a dict"),
    ("shapes", statistic(n=lambda n, block: block.n_times), "'n' is of type int.*first axis"),
    ("shapes", TwoNames(), r"shape \(6, 10\).*here \(6, 2, 10\)"),
    ("shapes", kernel(finish=lambda self, totals: totals["sum"] > 0), "bool.*Return floats"),
    ("shapes", kernel(finish=lambda self, totals: totals["total"]), "KeyError: 'total'"),
    ("output", InPlace(), "X was modified"),
    ("output", OneNameTwice(), "repeats a name"),
    ("output", statistic(sum=lambda s, block: s + RNG.random(s.shape)), "Repeating.*seed"),
    (
        "short_epochs",
        statistic(sum=lambda s, block: s + 0 * block.signals()[:, :1, 10]),
        "accepted epochs of 2 samples.*IndexError.*kernel's check",
    ),
    ("saving", HoldsLambda(), "cannot be pickled.*top level"),
    ("cache", HidesSetting(), "gain=1.0, a cache that was filled with gain=2.0.*fields"),
    ("cache", HidesBand(), r"band=\(9, 14\), a cache that was filled with band=\(8, 13\)"),
    (
        "units",
        kernel(terms=lambda self, block: np.tanh(block.signals()) * block.live()),
        "by 1e-06 changed 'sign_Fp1-Fp2'.*own size",
    ),
    (
        "rows",
        kernel(finish=lambda self, t: t["sum"] / t["n"] / np.nanmax(t["sum"] / t["n"])),
        "together with others.*leaks",
    ),
    ("epochs", statistic(sum=lambda s, block: s.cumsum(axis=0)), "Reversing.*that epoch alone"),
    ("length", kernel(finish=lambda self, t: t["sum"] / (t["n"] > 0)), "Doubling.*divide them"),
    ("channels", Undirected(), "another order.*_directed"),
    ("pairs", kernel(statistics=every_pair), "Asking for 3 pairs.*self.pairs"),
    ("invalid_channels", statistic(n=lambda n, block: 0 * n + block.n_times), "must be NaN.*live"),
    (
        "invalid_channels",
        kernel(
            statistics=lambda self, b: Sound.statistics(self, b) | {"k": np.ones((b.n_epochs, 1))},
            finish=lambda self, t: t["sum"] / t["k"] / (t["n"] > 0),
        ),
        "must drop out of its pairs.*add 0",
    ),
    (
        "invalid_channels",
        kernel(terms=lambda self, block: block.signals() / block.signals().std(-1, keepdims=True)),
        "RuntimeWarning.*divide in finish",
    ),
    ("flat_stretches", kernel(terms=falling), "Padding unrelated channels.*live"),
]


def check(estimator, **options):
    check_estimator(estimator, duration=0.8, **options)


def test_the_sound_estimator_passes_and_is_left_alone():
    estimator = Plain(ch_names=["a", "b"], pairs=[("a", "b")], pooling="spread")
    before = dict(vars(estimator))
    check(estimator)
    assert vars(estimator) == before


def test_every_check_has_a_fault():
    assert {name for name, _, _ in FAULTS} == set(_CHECKS)


@pytest.mark.parametrize(("name", "estimator", "words"), FAULTS, ids=[f[0] for f in FAULTS])
def test_a_fault_is_named_with_its_remedy(name, estimator, words):
    with pytest.raises(AssertionError) as caught:
        check(estimator)
    found = [" ".join(part.split()) for part in str(caught.value).split("\n\n")]
    assert any(re.match(rf"\[{name}\] .*{words}", part) for part in found), found


MISSHAPEN = {
    "one column": (kernel(finish=lambda self, t: t["sum"][:, :1]), "gave 1 values.*10 columns"),
    "too few groups": (TwoNames(), "gave 10 values.*20 columns"),
    "one row": (kernel(finish=lambda self, t: t["sum"][:1]), r"shape \(1, 10\) for 6 samples"),
    "complex": (kernel(finish=lambda self, t: 1j * t["sum"]), "complex128.*real"),
    "one count": (statistic(n=lambda n, block: n[:1]), r"'n' the shape \(1, 10\).*6 epochs"),
}


@pytest.mark.parametrize(("estimator", "message"), MISSHAPEN.values(), ids=MISSHAPEN)
def test_a_misshapen_result_is_refused_without_the_checks(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit_transform(signals())


def test_too_few_columns_are_named_where_rows_are_computed_ahead(tmp_path):
    with pytest.raises(ValueError, match=r"gave 10 values.*20 columns"):
        SharedUnion([("own", TwoNames())]).fit_transform(lazy_cohort(tmp_path)[0])


def test_all_faults_are_told_at_once_and_each_can_be_skipped():
    covariance = kernel(
        terms=lambda self, block: block.signals() * block.live(),
        finish=lambda self, t: t["sum"] / (t["n"] > 0),
    )
    with pytest.raises(AssertionError, match=r"(?s)failed 2 checks.*\[units\].*\[length\]"):
        check(covariance)
    check(covariance, skip=["units", "length"])


def test_a_directed_estimator_keeps_both_orders_apart():
    class Directed(Undirected):
        def _directed(self):
            return True

    check(Directed())
    both = Directed(pairs=[(0, 1), (1, 0)])
    row = both.fit_transform(signals())[0]
    matrix = both.to_matrices(row)["sign"]
    assert row[0] == matrix[0, 1] != matrix[1, 0] == row[1]


@pytest.mark.parametrize(
    ("estimator", "options", "error", "message"),
    [
        (Plain, {}, TypeError, r"an instance.*MyEstimator\(\)"),
        (skeeg.TaskContrast(Plain()), {}, TypeError, "subclass of skeeg.base"),
        (Plain(), {"skip": "unit"}, ValueError, "'unit' is not known.*units"),
        (Plain(), {"duration": 0.01}, ValueError, "duration >= 0.2"),
        (Plain(), {"tolerance": 2}, ValueError, "tolerance=2"),
        (skeeg.PhaseCoherence(segment=8), {}, AssertionError, "(?s)too short.*duration="),
    ],
)
def test_bad_arguments(estimator, options, error, message):
    with pytest.raises(error, match=message):
        check_estimator(estimator, **options)
