"""Ways to draw random numbers. Each returns samples by dimensions, uniform between 0 and 1."""

import warnings

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.chunks import chunks


def latin_hypercube(samples: int, dimensions: int, generator: np.random.Generator) -> Array:
    """Cut each dimension into `samples` equal slices, and put one sample in each."""
    points = monte_carlo(dimensions, samples, generator)
    for some in chunks(dimensions, samples):
        points[some] = generator.permuted((points[some] + np.arange(samples)) / samples, axis=1)
    return points.T


def monte_carlo(samples: int, dimensions: int, generator: np.random.Generator) -> Array:
    """Draw every number independently."""
    points = np.empty((samples, dimensions))
    for some in chunks(samples, dimensions):
        generator.random(out=points[some])
    return points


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


@ucev.hookimpl
def ucev_samplers() -> list[ucev.Sampler]:
    """Offer this plugin's samplers to ucev."""
    return [
        ucev.Sampler("latin-hypercube", latin_hypercube, "One sample in each slice of each law."),
        ucev.Sampler("monte-carlo", monte_carlo, "Independent samples."),
        ucev.Sampler("sobol", sobol, "A scrambled Sobol sequence."),
    ]
