"""How lines join buses: islands, loops, and the lines that nothing can stand in for."""

from collections import deque

import attrs
import numpy as np

from ucev import Array


@attrs.frozen(eq=False)
class Topology:
    """Buses and lines go by their positions."""

    island: Array
    """For each bus, the first bus of its island."""
    closing_lines: Array
    """The lines outside a spanning tree. Each closes one loop."""
    loop_terms: Array
    """Rows of a loop's number, a line in it, and 1 or -1 for its direction."""
    is_bridge: Array
    """For each line, whether its loss would split an island."""


def topology_of(bus_count: int, ends: Array) -> Topology:
    """`ends` is lines by (from, to)."""
    island, parents, depth = _spanning_trees(bus_count, ends)
    is_in_tree = np.zeros(len(ends), dtype=bool)
    is_in_tree[[line for _, line, _ in parents.values()]] = True
    closing_lines, terms = np.flatnonzero(~is_in_tree), []
    for loop, closing in enumerate(closing_lines.tolist()):
        # Go along the line, and back from its end to its start through the tree.
        start, end = ends[closing].tolist()
        terms.append((loop, closing, 1))
        while start != end:
            if depth[start] >= depth[end]:
                start, line, direction = parents[start]
                terms.append((loop, line, direction))
            else:
                end, line, direction = parents[end]
                terms.append((loop, line, -direction))
    loop_terms = np.array(terms, dtype=int).reshape(-1, 3)
    is_bridge = ~np.isin(np.arange(len(ends)), loop_terms[:, 1])
    return Topology(island, closing_lines, loop_terms, is_bridge)


def _spanning_trees(
    bus_count: int, ends: Array
) -> tuple[Array, dict[int, tuple[int, int, int]], list[int]]:
    """By a breadth-first search, which keeps the loops short.

    Returns:
        Each bus's island; its parent, with the line from there and its direction; and its depth.
    """
    neighbours: list[list[tuple[int, int, int]]] = [[] for _ in range(bus_count)]
    for line, (start, end) in enumerate(ends.tolist()):
        neighbours[start].append((end, line, 1))
        neighbours[end].append((start, line, -1))
    island, parents, depth = np.full(bus_count, -1), {}, [0] * bus_count
    for root in range(bus_count):
        if island[root] >= 0:
            continue
        island[root], queue = root, deque([root])
        while queue:
            bus = queue.popleft()
            for other, line, direction in neighbours[bus]:
                if island[other] < 0:
                    island[other], depth[other] = root, depth[bus] + 1
                    parents[other] = (bus, line, direction)
                    queue.append(other)
    return island, parents, depth
