"""Ways to draw random numbers. Each returns samples by dimensions, uniform between 0 and 1.

In a stream, further dimensions leave the earlier ones as they were, so that variants share those.
"""

import warnings

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.chunks import chunks


def latin_hypercube(samples: int, dimensions: int, generator: np.random.Generator) -> Array:
    """Cut each dimension into `samples` equal slices, and put one sample in each."""
    return _in_slices(monte_carlo(dimensions, samples, generator), generator)


def _latin_hypercube_stream(samples: int, dimensions: int, generator: np.random.Generator) -> Array:
    for_points, for_order = generator.spawn(2)
    return _in_slices(monte_carlo(dimensions, samples, for_points), for_order)


def _in_slices(points: Array, generator: np.random.Generator) -> Array:
    dimensions, samples = points.shape
    for some in chunks(dimensions, samples):
        points[some] = generator.permuted((points[some] + np.arange(samples)) / samples, axis=1)
    return points.T


def monte_carlo(samples: int, dimensions: int, generator: np.random.Generator) -> Array:
    """Draw every number independently."""
    points = np.empty((samples, dimensions))
    for some in chunks(samples, dimensions):
        generator.random(out=points[some])
    return points


def _monte_carlo_stream(samples: int, dimensions: int, generator: np.random.Generator) -> Array:
    return monte_carlo(dimensions, samples, generator).T


def sobol(samples: int, dimensions: int, generator: np.random.Generator) -> Array:
    """A scrambled Sobol sequence. Raises `InputError` if there are too many dimensions for it."""
    from scipy.stats import qmc

    if dimensions > qmc.Sobol.MAXDIM:
        raise ucev.InputError(
            f"[scenarios]: sobol has {qmc.Sobol.MAXDIM:,} dimensions, and this case needs "
            f"{dimensions:,}. Use latin-hypercube, or fewer cohorts."
        )
    with warnings.catch_warnings():
        # Any count is valid. A power of 2 is merely the most even.
        warnings.filterwarnings("ignore", "The balance properties")
        return np.asarray(qmc.Sobol(dimensions, seed=generator).random(samples))


def _sobol_stream(samples: int, dimensions: int, generator: np.random.Generator) -> Array:
    """Shuffled, or the sequences of two streams would move together."""
    return generator.permutation(sobol(samples, dimensions, generator))


@ucev.hookimpl
def ucev_samplers() -> list[ucev.Sampler]:
    return [
        ucev.Sampler(
            "latin-hypercube",
            latin_hypercube,
            "One sample in each slice of each law.",
            draw_stream=_latin_hypercube_stream,
        ),
        ucev.Sampler(
            "monte-carlo", monte_carlo, "Independent samples.", draw_stream=_monte_carlo_stream
        ),
        ucev.Sampler("sobol", sobol, "A scrambled Sobol sequence.", draw_stream=_sobol_stream),
    ]
