"""One scheduled group of a tracked fleet, from step to step."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np

from ucev import Array
from ucev_plugins.vehicles.tracking.blocks import Block, Waiting
from ucev_plugins.vehicles.tracking.settling import BATTERY
from ucev_plugins.vehicles.tracking.sharing import Order, changes_kwh

Pool: TypeAlias = tuple[int, int, bool]
"""A place, a band, and whether the vehicles have plugged in during the present step."""
SPARE, ROOM, THOUSANDS = range(3)


class Followed:
    """`blocks` are those that are plugged in. With `keeps_changes`, they keep their schedules."""

    def __init__(self, carries_charge: bool, *, keeps_changes: bool = False) -> None:
        self._carries_charge, self._keeps_changes = carries_charge, keeps_changes
        self._waiting: dict[int, list[Waiting]] = defaultdict(list)
        self.blocks: list[Block] = []
        self.on_the_road = np.zeros((3, 0))
        """By battery: its spare energy, the most that this could be, and its vehicles."""
        self.handed_on_mwh = 0.0
        """The spare energy of those that leave in this step, and have plugged in again."""

    def expect(self, stays: Iterable[Waiting]) -> None:
        """Keep these until they begin."""
        for waiting in stays:
            self._waiting[waiting.kind.first_step].append(waiting)

    def begin_step(self, step: int) -> list[Block]:
        """Admit the step's arrivals, which it returns, and find what each vehicle may do."""
        self.handed_on_mwh, count = 0.0, len(self.blocks)
        for block in self.blocks:
            self._open(block, step)
        for waiting in sorted(self._waiting.pop(step, ()), key=lambda one: one.kind):
            self.blocks.append(self._admitted(waiting))
            self._open(self.blocks[-1], step)
        return self.blocks[count:]

    def pools(self, step: int) -> dict[Pool, list[Block]]:
        """The blocks that get the same order."""
        found: dict[Pool, list[Block]] = defaultdict(list)
        for block in self.blocks:
            found[block.kind.place, block.kind.band, block.kind.first_step == step].append(block)
        return found

    def carry_out(self, step: int, orders: Mapping[Pool, Order]) -> list[Block]:
        """Returns the blocks that end with this step."""
        for pool, blocks in self.pools(step).items():
            for block in blocks:
                change_kwh = changes_kwh(block, orders.get(pool, Order()))
                block.level_kwh += change_kwh
                if self._keeps_changes:
                    block.changes_kwh.append(change_kwh)
                if block.is_ending(step):
                    self._hand_over(block, block.leave(step, are_followed=False), block.level_kwh)
                    block.level_kwh = np.where(
                        block.last_step > step, block.level_kwh, block.floor_kwh[-1]
                    )
        ended = [block for block in self.blocks if block.end_step == step + 1]
        self.blocks = [block for block in self.blocks if block.end_step > step + 1]
        return ended

    def _admitted(self, waiting: Waiting) -> Block:
        if not self._carries_charge:
            return Block(waiting)
        battery = waiting.stays[BATTERY].astype(int)
        if (missing := battery.max() + 1 - self.on_the_road.shape[1]) > 0:
            self.on_the_road = np.pad(self.on_the_road, [(0, 0), (0, missing)])
        block = Block(waiting, self.on_the_road[SPARE, battery])
        self.on_the_road[SPARE, battery] = self.on_the_road[ROOM, battery] = 0
        return block

    def _open(self, block: Block, step: int) -> None:
        block.open(step)
        if block.is_ending(step):
            leaving = block.leave(step, are_followed=True)
            level_kwh = block.level_kwh + block.forced_kwh
            self._hand_over(block, leaving, level_kwh)
            spare_kwh = (level_kwh - block.floor_kwh[-1])[leaving]
            self.handed_on_mwh += float(spare_kwh @ block.thousands[leaving])

    def _hand_over(self, block: Block, leaving: Array, level_kwh: Array) -> None:
        if not self._carries_charge:
            return
        battery, least_kwh = block.battery[leaving], block.leaving_kwh[leaving]
        self.on_the_road[SPARE, battery] = level_kwh[leaving] - least_kwh
        self.on_the_road[ROOM, battery] = block.ceiling_kwh[leaving] - least_kwh
        self.on_the_road[THOUSANDS, battery] = block.thousands[leaving]
