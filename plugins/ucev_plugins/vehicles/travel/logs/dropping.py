"""Dropping the rows of a table that cannot be used, and saying so."""

from collections.abc import Mapping

import numpy as np

import ucev
from ucev import Array

_USUAL_SHARE = 0.9


def usable_rows(
    table: ucev.Table, rules: Mapping[str, Array], remedy: str, expected: int
) -> tuple[Array, dict[str, int]]:
    """Whether each row is usable, and how many are dropped for each reason.

    Args:
        table: It gets a remark for each reason.
        rules: By the reason for dropping a row, whether each is fine.
        remedy: For the error if no row is usable.
        expected: With far fewer usable rows than this, the table gets a warning.
    """
    is_usable, dropped = np.ones(len(table), dtype=bool), {}
    for reason, is_fine in rules.items():
        if len(rows := np.flatnonzero(is_usable & ~is_fine)):
            dropped[reason] = len(rows)
            first = table.place(rows[0]).rpartition(", ")[2]  # without the file's name
            table.remarks.append(f"{len(rows):,} dropped because {reason}; first: {first}")
        is_usable &= is_fine
    reasons = "; ".join(f"in {count:,} {reason}" for reason, count in dropped.items())
    if not is_usable.any():
        raise ucev.InputError(f"{table.path}: no row is usable: {reasons}. {remedy}")
    if is_usable.sum() < _USUAL_SHARE * expected:
        table.warnings.append(
            f"{table.path}: only {is_usable.sum():,} of {len(table):,} rows are usable: {reasons}."
        )
    return is_usable, dropped
