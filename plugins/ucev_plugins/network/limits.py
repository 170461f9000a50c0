"""What each line may carry in each step."""

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.network.keys import LINE_ROWS, Line, LineOptions, NetworkOptions


@attrs.frozen(eq=False)
class LineLimits:
    """Each array is by line and step."""

    lowest_mw: Array
    highest_mw: Array
    """These two keep to both the rating and the limits on the angle."""
    emergency_mw: Array
    overload_cost_per_mwh: Array
    """It is inf where the limits are hard."""
    is_soft: Array
    shift: Array
    """The phase shift, in the unit of reactance times MW."""


def read_limits(problem: ucev.Problem) -> LineLimits:
    """Raises `InputError` if a line's limits leave it no flow."""
    per_degree = np.radians(problem.settings(NetworkOptions).base_mva)
    rating_mw, reactance = problem.series(Line, "limit_mw"), problem.column(Line, "reactance")
    shift = problem.series(LineOptions, "phase_shift_deg") * per_degree
    by_angle_mw = [
        (problem.column(LineOptions, key) * per_degree - shift) / reactance
        for key in ("min_angle_deg", "max_angle_deg")
    ]
    lowest_mw = np.maximum(-rating_mw, np.where(reactance > 0, *by_angle_mw))
    highest_mw = np.minimum(rating_mw, np.where(reactance < 0, *by_angle_mw))
    if len(crossed := np.flatnonzero((lowest_mw > highest_mw).any(axis=1))):
        raise problem.raw_rows(LINE_ROWS)[crossed[0]].error(
            "no flow keeps to both limit_mw and the limits on its angle. Widen one of them."
        )
    emergency_mw = problem.series(LineOptions, "emergency_mw")
    emergency_mw = np.where(np.isnan(emergency_mw), rating_mw, emergency_mw)
    cost = problem.series(LineOptions, "overload_cost_per_mwh")
    has_a_limit = np.isfinite([lowest_mw, highest_mw, emergency_mw]).any(axis=0)
    is_soft = np.isfinite(cost) & has_a_limit
    return LineLimits(
        lowest_mw, highest_mw, emergency_mw, np.where(is_soft, cost, np.inf), is_soft, shift
    )
