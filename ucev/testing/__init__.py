"""Test helpers for plugin authors. They need the `testing` extra."""

from ucev.testing.kit import check_plugin, parametrize_with_checks, plugin_checks
from ucev.testing.strategies import cases, fleets, scenarios, stays, units

__all__ = [
    "cases",
    "check_plugin",
    "fleets",
    "parametrize_with_checks",
    "plugin_checks",
    "scenarios",
    "stays",
    "units",
]
