import numpy as np
import pytest
from scipy.special import ndtr

import ucev
from tests.support import exactly, fleet, small_case


def late_and_far(samples, dimensions, generator, labels):
    normal = generator.standard_normal((samples, dimensions))
    for column, label in enumerate(labels):
        if label.quantity == "distance_km":
            distance = normal[:, column]
        elif label.quantity == "arrival_h":
            normal[:, column] = 0.8 * distance + 0.6 * normal[:, column]
    return ndtr(normal)


COPULA = ucev.Sampler("late-and-far", late_and_far, correlates=True)
CARS = fleet(
    vehicles=1000,
    kwh_per_100km=100,
    distance_km={"normal": [5, 1]},
    stays=[{"arrival_h": {"normal": [12, 1]}, "duration_h": 4}],
)
CASE = small_case([50] * 24, fleet=[CARS], scenarios={"sampler": COPULA.name, "keep": 2})


def labels_of(case, add=()):
    seen = []

    def draw(samples, dimensions, generator, labels):
        seen.extend(labels)
        return generator.random((samples, dimensions))

    spy = ucev.Sampler("spy", draw, correlates=True)
    ucev.prepare(case.updated({"scenarios.sampler": "spy"}), add=[spy, *add]).samples()
    return seen


def test_a_copula_finds_arrival_and_distance_and_keeps_their_laws():
    stays = ucev.prepare(CASE, add=[COPULA]).samples().data["stays/cars"][:, 0]
    _, arrival_h, _, energy_kwh = stays.T
    assert np.corrcoef(arrival_h, energy_kwh)[0, 1] == pytest.approx(0.8, abs=0.04)
    assert (arrival_h.mean() % 24, arrival_h.std()) == pytest.approx((12, 1), abs=0.1)


def test_evaluate_keeps_the_correlation(caplog):
    seen = []

    class Watcher(ucev.Family):
        name = "watcher"

        def shortfalls(self, solution):
            seen.append(solution.problem.scenarios.data["stays/cars"][:, 0])
            return {}

    add = [COPULA, Watcher()]
    result = exactly(CASE.updated({"scenarios.samples": 10}), add=add)
    seen.clear()
    ucev.evaluate(result, samples=100, add=add, workers=1)
    _, arrival_h, _, energy_kwh = np.concatenate(seen).T
    assert np.corrcoef(arrival_h, energy_kwh)[0, 1] == pytest.approx(0.8, abs=0.1)
    assert "The interval holds if" in caplog.text


def test_built_in_sources_label_their_numbers():
    wind = {"name": "Wind", "max_mw": 10, "error": 0.1}
    changes = {"fleet.cars.cohorts": 2, "load.error": 0.1, "renewable": [wind]}
    labels = labels_of(CASE.updated(changes))
    assert len(set(labels)) == len(labels) == 2 * 3 + 24 + 24
    assert labels[4] == ucev.Dimension(
        "fleets", number=4, quantity="arrival_h", fleet="cars", cohort=1, day=0, stay=0
    )
    assert labels[6] == ucev.Dimension("load-error", quantity="error", step=0)
    assert labels[-1] == ucev.Dimension(
        "renewables", number=23, quantity="error", name="Wind", step=23
    )


class Noise(ucev.Uncertainty):
    def dimensions(self, problem):
        return 2


def family_with(noise):
    return type("Noisy", (ucev.Family,), {"name": "noisy", "uncertainty": noise})()


def test_a_source_without_labels_gets_its_name_and_numbers():
    labels = labels_of(small_case(), [family_with(Noise())])
    assert labels == [ucev.Dimension("noisy", number=0), ucev.Dimension("noisy", number=1)]


def test_labels_are_asked_for_only_by_a_sampler_that_correlates():
    class Short(Noise):
        def dimension_labels(self, problem):
            return [ucev.Dimension()]

    assert len(ucev.prepare(small_case(), add=[family_with(Short())]).samples()) == 500
    with pytest.raises(ucev.PluginError, match="for each of its 2 dimensions"):
        labels_of(small_case(), [family_with(Short())])


def test_a_seeded_reducer_follows_the_seed_of_the_case():
    def choose(points, probabilities, keep, generator):
        return generator.choice(len(points), keep, replace=False)

    def kept(seed):
        case = CASE.updated({"scenarios.reducer": "lottery", "scenarios.seed": seed})
        lottery = ucev.Reducer("lottery", choose, seeded=True)
        return ucev.prepare(case, add=[COPULA, lottery]).scenarios.names

    assert kept(1) == kept(1) != kept(2)
