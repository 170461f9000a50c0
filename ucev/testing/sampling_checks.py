"""The checks of samplers and reducers. Each takes the `Subject`, and may raise `AssertionError`."""

from collections.abc import Callable, Mapping

import hypothesis
import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from hypothesis.strategies import DrawFn, SearchStrategy

from ucev.case.case import Case
from ucev.common.arrays import Array
from ucev.contract.components import Reducer, Sampler
from ucev.errors import PluginError
from ucev.preparation.reduction import reduce
from ucev.preparation.sampling import ScenarioMaker
from ucev.scenarios.streams import Dimension
from ucev.testing.subject import Subject, with_key

_UNSEEDED = (
    "it chooses differently each time. If it needs random numbers, make it with seeded=True, "
    "and draw from the `generator` that it is then given."
)
_UNIT = {"name": "A", "min_mw": 0, "max_mw": 100, "initial_h": 1}
_FLEETS = [{"name": "cars", "type": "private", "cohorts": 2}, {"name": "buses", "type": "bus"}]
_WIND = {"name": "Wind", "max_mw": 10, "error": 0.1}


def _sampler(subject: Subject) -> Sampler:
    assert isinstance(subject.component, Sampler)
    return subject.component


def _labels(subject: Subject) -> tuple[Dimension, ...]:
    """Those of a day with fleets, wind and uncertain load, and with the subject's settings."""
    day = {"load": {"mw": [50] * 24, "error": 0.1}, "thermal": {"unit": [_UNIT]}}
    case = Case(day | {"fleet": _FLEETS, "renewable": [_WIND]})
    if isinstance(subject.settings, Mapping):
        for key, value in subject.settings.items():
            case = case if isinstance(value, SearchStrategy) else with_key(case, key, value)
    return ScenarioMaker(subject.prepare(case)).labels


def _draw(subject: Subject, samples: int, dimensions: int, seed: int = 0) -> Array:
    """A sampler that correlates gets a whole case's labels, whatever `dimensions` is."""
    sampler, generator = _sampler(subject), np.random.default_rng(seed)
    if not sampler.correlates:
        return np.asarray(sampler.draw(samples, dimensions, generator))
    labels = _labels(subject)
    return np.asarray(sampler.draw(samples, len(labels), generator, labels=labels))


def seeding(subject: Subject) -> None:
    """The seed alone decides the sample."""
    first, again, other = (_draw(subject, 16, 3, seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again), (
        "one seed gives two samples. Draw from the generator alone."
    )
    assert not np.array_equal(first, other), (
        "two seeds give one sample. Use the generator. If the sampler is meant to be a fixed "
        'sequence, this is expected: pass skip=["seeding"].'
    )


def shape(subject: Subject) -> None:
    """A sample is samples by dimensions, with numbers from 0 to 1."""
    shapes = [(1, 1), (1, 4), (7, 1), (10, 3), (3, 50)]
    if _sampler(subject).correlates:
        shapes = [(samples, len(_labels(subject))) for samples in (1, 7)]
    for wanted in shapes:
        points = _draw(subject, *wanted)
        assert points.shape == wanted, f"asked for the shape {wanted}, it gives {points.shape}."
        assert ((points >= 0) & (points <= 1)).all(), "it gives numbers outside 0 to 1."


def marginals(subject: Subject) -> None:
    """Each dimension is uniform, and no two are correlated unless the sampler says so.

    The limits are some five standard errors: a right sampler fails less than once in 100,000.
    """
    samples = 4096
    points = _draw(subject, samples, 6)
    uniform_quantiles = (np.arange(samples) + 0.5) / samples
    error = np.abs(np.sort(points, axis=0) - uniform_quantiles[:, None]).max()
    assert error < 0.045, (
        f"a dimension is not uniform: its distribution is off by {error:.2f}. "
        "Even a copula must keep each dimension uniform, or it changes the case's distributions."
    )
    if not _sampler(subject).correlates:
        correlation = np.abs(np.corrcoef(points.T) - np.eye(points.shape[1])).max()
        assert correlation < 0.09, (
            f"two dimensions are not independent: r is {correlation:.2f}. That is expected of a "
            "copula: make the sampler with correlates=True, and let `draw` take `labels`."
        )


@st.composite
def _inputs(draw: DrawFn) -> tuple[Array, Array, int]:
    """A reducer's arguments: points, their probabilities, and how many to keep."""
    count = draw(st.integers(1, 12))
    points = draw(arrays(float, (count, draw(st.integers(1, 3))), elements=st.integers(0, 9)))
    weights = draw(arrays(float, count, elements=st.integers(1, 4)))
    return points, weights / weights.sum(), draw(st.integers(1, count))


def _for_all(subject: Subject, test: Callable[[Reducer, Array, Array, int], None]) -> None:
    reducer = subject.component
    assert isinstance(reducer, Reducer)

    @hypothesis.seed(0)
    @hypothesis.settings(
        max_examples=4 * subject.examples, deadline=None, database=None, report_multiple_bugs=False
    )
    @hypothesis.given(_inputs())
    def run(points_probabilities_keep: tuple[Array, Array, int]) -> None:
        try:
            test(reducer, *points_probabilities_keep)
        except PluginError as error:
            raise AssertionError(str(error)) from error

    _require_repeatable(reducer)  # or Hypothesis would report its own failure to shrink
    try:
        run()
    except hypothesis.errors.Flaky:
        raise AssertionError(_UNSEEDED) from None


def _require_repeatable(reducer: Reducer) -> None:
    points = np.random.default_rng(0).random((30, 2))
    first, *others = (reduce(reducer, points.copy(), np.full(30, 1 / 30), 7)[0] for _ in range(5))
    assert all(np.array_equal(first, other) for other in others), _UNSEEDED


def kept_are_originals(subject: Subject) -> None:
    """The reducer picks up to `keep` of the points, the same each time, and changes none."""

    def test(reducer: Reducer, points: Array, probabilities: Array, keep: int) -> None:
        given = points.copy(), probabilities.copy()
        kept, _ = reduce(reducer, *given, keep)  # which refuses anything but distinct indices
        assert len(kept) <= keep or reducer.name == "none", f"it keeps {len(kept)}, not {keep}."
        assert np.array_equal(given[0], points), "it changes the points that it is given."
        again, _ = reduce(reducer, points, probabilities, keep)
        assert np.array_equal(kept, again), _UNSEEDED

    _for_all(subject, test)


def probabilities_sum_to_one(subject: Subject) -> None:
    """The kept scenarios share all the probability, and each has some."""

    def test(reducer: Reducer, points: Array, probabilities: Array, keep: int) -> None:
        _, shares = reduce(reducer, points, probabilities, keep)
        assert np.isclose(shares.sum(), 1) and (shares > 0).all(), (
            f"the kept probabilities are {shares}. Leave the given ones unchanged."
        )

    _for_all(subject, test)


def keeping_all_is_the_identity(subject: Subject) -> None:
    """Asked to keep every scenario, the reducer changes nothing."""

    def test(reducer: Reducer, points: Array, probabilities: Array, _: int) -> None:
        kept, shares = reduce(reducer, points, probabilities.copy(), len(points))
        assert len(kept) == len(points), f"asked to keep all {len(points)}, it keeps {len(kept)}."
        assert np.allclose(shares, probabilities), "keeping all changes the probabilities."

    _for_all(subject, test)
