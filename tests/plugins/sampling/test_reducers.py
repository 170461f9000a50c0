import numpy as np
import pytest
from hypothesis import given, settings
from scipy.spatial.distance import cdist

import ucev
from tests.plugins.sampling.support import inputs, loss
from ucev.preparation.reduction import reduce
from ucev_plugins.sampling.backward import backward
from ucev_plugins.sampling.distance_bounds import DistanceBounds, first_least
from ucev_plugins.sampling.forward import forward


def naive_backward(points, probabilities, keep):
    kept = set(range(len(points)))
    while len(kept) > keep:
        kept.remove(min(sorted(kept), key=lambda one: loss(points, probabilities, kept - {one})))
    return kept


def naive_forward(points, probabilities, keep):
    kept = set()
    while len(kept) < keep:
        others = [one for one in range(len(points)) if one not in kept]
        kept.add(min(others, key=lambda one: loss(points, probabilities, kept | {one})))
    return kept


PAIRS = pytest.mark.parametrize(
    ("fast", "naive"), [(backward, naive_backward), (forward, naive_forward)]
)


@PAIRS
@settings(max_examples=200)
@given(arguments=inputs())
def test_small_inputs_with_ties_match_the_naive_version(fast, naive, arguments):
    assert set(fast(*arguments)) == naive(*arguments)


@PAIRS
def test_more_points_than_a_neighbour_list_or_batch_holds(fast, naive):
    generator = np.random.default_rng(1)
    arguments = generator.normal(size=(120, 3)), generator.dirichlet(np.ones(120)), 4
    assert set(fast(*arguments)) == naive(*arguments)


def backward_on_the_whole_matrix(points, probabilities, keep):
    distances, kept = cdist(points, points), list(range(len(points)))
    while len(kept) > keep:
        to_kept = distances[:, kept]
        nearest, least = to_kept.argmin(axis=1), to_kept.min(axis=1)
        to_kept[np.arange(len(points)), nearest] = np.inf
        losses = np.bincount(nearest, probabilities * (to_kept.min(axis=1) - least), len(kept))
        del kept[first_least(losses)]
    return kept


def forward_on_the_whole_matrix(points, probabilities, keep):
    distances, kept = cdist(points, points), []
    while len(kept) < keep:
        to_kept = distances[kept].min(axis=0, initial=np.inf)
        kept.append(first_least(np.minimum(distances, to_kept) @ probabilities))
    return kept


MANY = 500
SHAPES = {
    "cloud": lambda draw: draw.normal(size=(MANY, 8)),
    "lattice": lambda draw: draw.integers(5, size=(MANY, 4)).astype(float),
    "copies": lambda draw: draw.normal(size=(14, 3))[draw.integers(14, size=MANY)],
    "too fine for single precision": lambda draw: (
        1e4 * draw.normal(size=(4, 5))[draw.integers(4, size=MANY)] + draw.normal(size=(MANY, 5))
    ),
    "far from the origin": lambda draw: 1e7 + draw.normal(size=(MANY, 2)),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("fast", "plain"),
    [(backward, backward_on_the_whole_matrix), (forward, forward_on_the_whole_matrix)],
)
def test_ruling_out_by_bounds_changes_no_choice(fast, plain, shape):
    arguments = SHAPES[shape](np.random.default_rng(2)), np.full(MANY, 1 / MANY), 12
    assert fast(*arguments).tolist() == plain(*arguments)


@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
@pytest.mark.parametrize("shape", SHAPES)
def test_no_bound_is_above_its_distance(shape, scale):
    points = scale * SHAPES[shape](np.random.default_rng(3))
    for rows, bounds in DistanceBounds(points).blocks(np.arange(MANY)):
        assert (bounds <= cdist(points[rows], points, "sqeuclidean")).all()


@pytest.mark.parametrize("reducer", [backward, forward])
def test_more_may_be_kept_than_there_are_different_points(reducer):
    points = SHAPES["copies"](np.random.default_rng(4))
    kept = reducer(points, np.full(MANY, 1 / MANY), 20)
    assert len(set(kept)) == 20 and len(np.unique(points[kept], axis=0)) == 14


def test_probability_goes_to_the_nearest_kept_scenario():
    reducer = ucev.Reducer("ends", lambda *_: np.array([3, 0]))
    points = np.array([[0.0], [5], [6], [10]])
    kept, probabilities = reduce(reducer, points, np.array([0.1, 0.2, 0.3, 0.4]), 2)
    assert kept.tolist() == [0, 3]
    assert probabilities == pytest.approx([0.3, 0.7])
