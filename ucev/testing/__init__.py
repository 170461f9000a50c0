"""Test helpers for plugin authors. They need the `testing` extra."""

from ucev.testing.strategies import cases, fleets, scenarios, stays, units

__all__ = ["cases", "fleets", "scenarios", "stays", "units"]
