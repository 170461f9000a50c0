"""The snapshots that a case chooses, and what they are as steps."""

import datetime
from typing import Any

import attrs
import numpy as np

import ucev
from ucev import Array


@attrs.frozen(eq=False)
class Steps:
    """Each snapshot is a step. Its weightings need not be its length."""

    snapshots: Any
    step_h: float
    cost_factor: Array
    """By step: its weighting in the objective, for each hour of it."""
    store_h: Array
    """By step: its weighting for stores."""
    warnings: list[str]


def steps_of(network: Any, source: ucev.SystemSource) -> Steps:
    """A step lasts as long as the snapshots are apart, or else as long as their weighting says."""
    if not network.snapshots.is_unique:  # as when a spreadsheet has saved its dates as numbers
        repeated = network.snapshots[network.snapshots.duplicated()][0]
        raise ucev.InputError(
            f"{source.file}: PyPSA reads several snapshots as {repeated}. Give each a time of its "
            "own, written as 2030-01-15 18:00."
        )
    snapshots, warnings = _chosen(network.snapshots, source), []
    weightings = network.snapshot_weightings.loc[snapshots]
    weightings = weightings.reindex(columns=["objective", "stores"]).fillna(1)  # PyPSA's default
    cost_h, store_h = weightings.to_numpy(dtype=float).T
    lengths_h = [store_h, np.ones(1)]
    if hasattr(snapshots, "hour"):
        lengths_h.insert(0, np.diff(snapshots.values) / np.timedelta64(1, "h"))
        if snapshots[0] != snapshots[0].normalize():
            warnings.append(f"it begins at {snapshots[0]:%H:%M}, which vehicles take for midnight.")
        if len(set(lengths_h[0])) > 1:
            warnings.append("the snapshots are not evenly spaced, but the steps are.")
    step_h = next(
        float(own[0]) for own in lengths_h if len(set(own)) == 1 and 1 / 60 <= own[0] <= 24
    )
    if not np.allclose(cost_h, step_h):
        warnings.append(
            f"a snapshot lasts {step_h:g} h but weighs {cost_h.mean():g} h, so its running costs "
            f"and prices are {cost_h.mean() / step_h:g} times those per MWh. Costs that the case "
            "adds, such as penalties and wear, are not. Scale those alike, or set the "
            f"weightings to {step_h:g}."
        )
    return Steps(snapshots, step_h, cost_h / step_h, store_h, warnings)


def _chosen(snapshots: Any, source: ucev.SystemSource) -> Any:
    if source.date is not None:
        if not hasattr(snapshots, "hour"):
            raise ucev.InputError(f"{source.file}: its snapshots have no dates. Leave out date.")
        days = [source.date + datetime.timedelta(days=day) for day in range(source.days or 1)]
        if missing := sorted(set(days) - set(snapshots.date)):
            raise ucev.InputError(
                f"{source.file}: it has no snapshot on {missing[0]}. Choose from "
                f"{snapshots[0]:%Y-%m-%d} to {snapshots[-1]:%Y-%m-%d}."
            )
        snapshots = snapshots[np.isin(snapshots.date, np.array(days))]
    elif source.days is not None:
        raise ucev.InputError(f"{source.file}: days counts from a date. Give one.")
    if source.snapshots is None:
        return snapshots
    try:
        chosen = snapshots[_positions(snapshots, source.snapshots)]
    except (ValueError, TypeError, KeyError, IndexError):
        chosen = []
    if not len(chosen):
        raise ucev.InputError(
            f"{source.file}: snapshots is {source.snapshots!r:.60}, but it has {len(snapshots):,}. "
            f'Choose among those by position, as in "0:{len(snapshots)}" or [0], or by their times.'
        )
    return chosen


def _positions(snapshots: Any, wanted: Any) -> Any:
    if isinstance(wanted, str) and wanted.count(":") == 1 and "-" not in wanted:
        first, end = (int(part) if part.strip() else None for part in wanted.split(":"))
        return np.arange(first or 0, len(snapshots) if end is None else end)
    listed = wanted if isinstance(wanted, list | tuple | range) else [wanted]
    if all(isinstance(one, int) for one in listed):
        return list(listed)
    import pandas as pd

    has_dates = hasattr(snapshots, "hour")
    return [snapshots.get_loc(pd.Timestamp(one) if has_dates else one) for one in listed]
