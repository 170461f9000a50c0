"""What a plugin writes to stand for a large block of rows, and how its solutions are stored."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from ucev.common.arrays import Array


@attrs.frozen(eq=False)
class Offer:
    """A subproblem's answer to some prices."""

    totals: Array
    """Parts by the shape of the outline: what each part does in the cheapest solution found. Parts
    are independent of each other, and each call must have equally many."""
    bound: float | None = None
    """No solution costs less at these prices. None says that `totals` is the cheapest."""


@attrs.frozen(eq=False)
class Mix:
    """A weighted mean of a subproblem's answers, given by the calls that made them."""

    prices: Array
    """Answers by the shape of the outline: the first argument of `cheapest`."""
    tolerances: Array
    """For each answer, the second argument of `cheapest`."""
    weights: Array
    """Answers by parts. In the first mix, each part's weights sum to 1. In the second, what they
    leave belongs to the solution that `narrowed` gave."""


class Subproblem:
    """The decisions and rows that `model.subproblem` stands for, in one scenario.

    The rest of the model sees only their totals. The methods run in a worker, and must give the
    same answer whenever they get the same arguments, because `check` repeats the calls.
    """

    def cheapest(self, prices: Array, tolerance: float) -> Offer:
        """Minimise `(prices * totals).sum()` over the decisions that the rows allow.

        Args:
            prices: In the shape of the outline. They may have any sign.
            tolerance: The money by which the answer may miss the least cost. It may be `inf`.
        """
        raise NotImplementedError("a Subproblem needs a cheapest method")

    def quick_relaxation(self) -> "Subproblem | None":
        """Override this if `cheapest` is slow: a stand-in that can do all this can, or a bit more.

        It has the same parts. The mix is then found from its answers, so `narrowed` must not
        return None: it gives the totals of this subproblem's own answers at the mix's prices.
        """
        return None

    def narrowed(self, mix: Mix) -> "tuple[Subproblem, Array] | None":
        """Override this if a mean of solutions may break the rows, as it does with integers.

        Returns:
            A subproblem whose solutions keep the rows however they are mixed, and the totals by
            part of one such solution that is close to `mix`. None if every mix keeps the rows.
        """
        return None


def mixes_as_values(name: str, by_scenario: Sequence[Sequence[Mix]]) -> dict[str, Array]:
    """Arrays to store, with the scenario first. No variable's name has a dot, so none clashes."""
    values = {f"{name}.mixes": np.array([len(mixes) for mixes in by_scenario], dtype=float)}
    for number in range(max(map(len, by_scenario))):
        for field in attrs.fields_dict(Mix):
            arrays = {
                scenario: getattr(mixes[number], field)
                for scenario, mixes in enumerate(by_scenario)
                if number < len(mixes)
            }
            shape = np.max([array.shape for array in arrays.values()], axis=0)
            padded = np.zeros((len(by_scenario), *shape))
            for scenario, array in arrays.items():
                padded[scenario][tuple(map(slice, array.shape))] = array
            values[f"{name}.mix{number}.{field}"] = padded
    return values


def mixes_from_values(name: str, values: Mapping[str, Array], scenario: int) -> list[Mix]:
    """The reverse, for one scenario. Raises KeyError if they are not there."""
    mixes = []
    for number in range(int(values[f"{name}.mixes"][scenario])):
        own = {field: values[f"{name}.mix{number}.{field}"] for field in attrs.fields_dict(Mix)}
        is_used = own["weights"][scenario].any(axis=1)
        mixes.append(Mix(**{field: array[scenario, is_used] for field, array in own.items()}))
    return mixes
