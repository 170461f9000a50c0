"""Where load and devices connect."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

import ucev
from ucev import Array, Axis


@attrs.frozen(eq=False)
class Buses:
    """The buses of a case, as `problem[BUSES]` gives them.

    Without a network there is one, called `system`. So a family that places its devices with
    `gather` and `total` works with a network and without.

    Attributes:
        axis: The buses' names.
        load_share: Each bus's share of the load: buses by steps, or by 1 if there is no network.
        locate: A function from a device's row of the case to its bus, as a position on `axis`.
        is_spread: A function that tells whether a row has no one bus, but is spread as the load is.
    """

    axis: Axis
    load_share: Array
    locate: Callable[[ucev.Row], int]
    is_spread: Callable[[ucev.Row], bool] = lambda _: False

    def gather(self, rows: Sequence[ucev.Row], by_device: ucev.Expr, steps: Axis) -> ucev.Expr:
        """For `build`: add up the devices at each bus.

        Args:
            rows: Each device's row of the case.
            by_device: An expression of devices by steps.
            steps: The axis of the steps, `problem.steps`.

        Returns:
            An expression of buses by steps, such as `INJECTION_MW` takes.
        """
        (is_spread, bus), step = self._places(rows), np.arange(len(steps))
        if not is_spread.any():
            return by_device.scatter((bus[:, None], step), (self.axis, steps))
        placed = by_device[~is_spread].scatter((bus[:, None], step), (self.axis, steps))
        return placed + by_device[is_spread].sum(axis=0) * self.load_share

    def total(self, rows: Sequence[ucev.Row], by_device: Array) -> Array:
        """For `check`: add up the devices at each bus.

        Args:
            rows: Each device's row of the case.
            by_device: An array of scenarios by devices by steps.

        Returns:
            An array of scenarios by buses by steps.
        """
        is_spread, bus = self._places(rows)
        is_at_bus = np.zeros((len(self.axis), len(rows)))
        is_at_bus[bus, np.flatnonzero(~is_spread)] = 1
        total = is_at_bus @ by_device
        if is_spread.any():
            total = (
                total + by_device[..., is_spread, :].sum(axis=-2, keepdims=True) * self.load_share
            )
        return np.asarray(total)

    def of(self, rows: Sequence[ucev.Row]) -> Array:
        """Find each device's bus.

        Args:
            rows: Each device's row of the case.

        Returns:
            One position on `axis` for each row.

        Raises:
            InputError: If there is a network, and a row names no bus, an unknown one or all.
        """
        return np.array([self.locate(row) for row in rows], dtype=int)

    def validate(self, rows: Sequence[ucev.Row]) -> None:
        """Raise `InputError` unless each row names a known bus, or is spread."""
        self._places(rows)

    def _places(self, rows: Sequence[ucev.Row]) -> tuple[Array, Array]:
        """Which devices are spread, and the buses of the others."""
        is_spread = np.array([self.is_spread(row) for row in rows], dtype=bool)
        return is_spread, self.of([rows[at] for at in np.flatnonzero(~is_spread).tolist()])


ONE_BUS = Buses(Axis("bus", ["system"]), np.ones((1, 1)), lambda _: 0)
