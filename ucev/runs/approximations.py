"""Warning where the model's own approximations matter more than the gap that is proven of it."""

from collections.abc import Iterator

from ucev.contract.solution import Solution, checked
from ucev.report.words import money, percent

_FINEST_SHARE = 1e-5  # no approximation meets a gap of 0
_LEAST_LEFT = 0.1


def approximations_past(solution: Solution, gap: float) -> Iterator[str]:
    """A sentence for each approximation that may put the least cost off by more than the gap."""
    for what, off_by, remedy in checked(solution).approximations:
        size, share = max(abs(solution.objective), 1.0), max(gap, _FINEST_SHARE)
        if off_by > share * size:
            allowed = share * max(size - off_by, _LEAST_LEFT * size)  # the true cost may be lower
            yield (
                f"The gap is proven for {what}, so the true least cost may be a further "
                f"{money(off_by)} away ({percent(off_by / size)}). {remedy(allowed)}"
            )
