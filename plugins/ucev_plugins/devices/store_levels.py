"""The levels that a store may hold: in each step, and where a simulation's window ends."""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.devices.store_keys import (
    STORAGE_ROWS,
    Store,
    StoreOptions,
    charge_limit_mw,
    final_min_mwh,
)


def levels_mwh(problem: ucev.Problem) -> tuple[Array, Array]:
    """The least and the most that each store may hold at the end of each step."""
    least, most = problem.series(StoreOptions, "min_mwh"), problem.series(Store, "energy_mwh")
    window, last = problem.window, len(problem.steps) - 1
    is_cut_short = window is not None and window.is_cut_short
    if window is not None and window.period is not None and not is_cut_short:
        last = window.end_step - 1
        floor, ceiling = window.period().derived(_on_course_mwh)
        least[:, last] = np.maximum(least[:, last], floor[:, window.first_step + last])
        most[:, last] = np.minimum(most[:, last], ceiling[:, window.first_step + last])
    elif not is_cut_short:
        least[:, last] = np.maximum(least[:, last], final_min_mwh(problem)[:, 0])
        most[:, last] = np.minimum(most[:, last], _final_max_mwh(problem)[:, 0])
    if (least > most).any():
        store, step = np.argwhere(least > most)[0]
        raise problem.raw_rows(STORAGE_ROWS)[store].error(
            f"in step {step} it must hold at least {least[store, step]:g} MWh, and at most "
            f"{most[store, step]:g}. Lower min_mwh or final_min_mwh."
        )
    return least, most


def initial_mwh(problem: ucev.Problem) -> Array:
    """A stretch in the middle of a simulation's period begins on course for the final levels."""
    level, window = problem.column(Store, "initial_mwh"), problem.window
    if window is None or window.period is None or not window.is_cold_start:
        return level
    floor, ceiling = window.period().derived(_on_course_mwh)
    return np.asarray(
        level.clip(floor[:, [window.first_step - 1]], ceiling[:, [window.first_step - 1]])
    )


def _final_max_mwh(problem: ucev.Problem) -> Array:
    return problem.column(StoreOptions, "final_max_mwh")


def _on_course_mwh(period: ucev.Problem) -> tuple[Array, Array]:
    """By store and step of a period: a floor and a ceiling that lead to its final levels.

    A window sees only a part of the period. One that ends between these leaves the final levels
    within reach. They move evenly from the initial level, as far as inflow and power allow.
    """
    least, most = levels_mwh(period)
    initial = period.column(Store, "initial_mwh")
    kept = (1 - period.series(StoreOptions, "loss_per_h")) ** period.step_h
    charge_mw = charge_limit_mw(period) * period.series(Store, "charge_efficiency")
    gain_mwh = (charge_mw + period.series(StoreOptions, "inflow_mw")) * period.step_h
    drain_mw = period.series(Store, "power_mw") / period.series(Store, "discharge_efficiency")
    floor = _path(initial, final_min_mwh(period), least, most, kept, gain_mwh)
    # A ceiling is a floor upside down.
    final = np.minimum(_final_max_mwh(period), most.max(axis=1, keepdims=True))
    upside_down = _path(-initial, -final, -most, -floor, kept, drain_mw * period.step_h)
    ceiling = np.where(np.isinf(_final_max_mwh(period)), most, -upside_down)
    return floor, np.maximum(ceiling, floor)


def _path(
    initial: Array, final: Array, least: Array, most: Array, kept: Array, gain_mwh: Array
) -> Array:
    """Levels within `least` and `most` that rise to `final`, each within reach of the last."""
    steps = least.shape[1]
    even = initial + (final - initial) * np.arange(1, steps + 1) / steps
    path, level = np.clip(np.minimum(even, final), least, most), initial[:, 0]
    for step in range(steps):  # no sooner than it can be reached,
        level = np.minimum(path[:, step], kept[:, step] * level + gain_mwh[:, step])
        path[:, step] = level
    path = np.maximum(path, least)
    for step in range(steps - 1, 0, -1):  # and no later than the later levels need
        needed = (path[:, step] - gain_mwh[:, step]) / np.maximum(kept[:, step], 1e-9)
        path[:, step - 1] = np.clip(needed, path[:, step - 1], most[:, step - 1])
    return np.asarray(path)
