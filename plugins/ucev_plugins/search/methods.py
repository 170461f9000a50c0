"""The adaptive partition method (Song and Luedtke 2015), and the extensive form as its limit.

A master over the means of the scenarios gives a bound and a plan. The plan is run in the scenarios,
and the master is made more exact where it understated the cost.
"""

import numpy as np

import ucev
from ucev_plugins.search.branching import BranchAndCut, CountBranching
from ucev_plugins.search.grouping import GroupSplitting
from ucev_plugins.search.linear import Sifting, Simplex
from ucev_plugins.search.neighbourhoods import Rens, Rins
from ucev_plugins.search.rounding import Dive, RoundUp
from ucev_plugins.search.separators import FinerGroups, OutlineCuts, ShortfallCuts


def partition(search: ucev.Search) -> None:
    """Search with all scenarios in one group at first, and add detail as needed."""
    search.groups = [np.arange(len(search.probabilities))]
    search.take_turns()


def extensive(search: ucev.Search) -> None:
    """Search with every scenario in a group of its own, which is the whole program."""
    search.groups = list(np.arange(len(search.probabilities))[:, None])
    search.take_turns()


def auto(search: ucev.Search) -> None:
    """`partition` if the mean of a group gives a valid bound, or else `extensive`."""
    search.take_turns()


@ucev.hookimpl
def ucev_methods() -> list[ucev.Method]:
    return [
        ucev.Method("auto", auto, "partition, unless a plugin has uncertain coefficients."),
        ucev.Method("partition", partition, "Masters over the means of a few groups of scenarios."),
        ucev.Method("extensive", extensive, "One model of all scenarios."),
    ]


@ucev.hookimpl
def ucev_heuristics() -> list[ucev.Heuristic]:
    return [Dive(), RoundUp(), Rens(), Rins()]


@ucev.hookimpl
def ucev_separators() -> list[ucev.Separator]:
    return [ShortfallCuts(), FinerGroups(), GroupSplitting(), OutlineCuts()]


@ucev.hookimpl
def ucev_relaxations() -> list[ucev.Relaxation]:
    return [Sifting(), Simplex(), CountBranching(), BranchAndCut()]
