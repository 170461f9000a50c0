"""The fast path: scheduling very many vehicles without a row for each.

The grid sees only a fleet's power by step. At given prices, each vehicle's cheapest schedule is
independent of the others' and needs no solver, so a fleet is a `ucev.Subproblem`.

`batches` and `room` lay the vehicles out, and `cheapest` and `one_way` schedule them. `subproblem`
offers those schedules to the core, and `outline` writes the small model that masters see. `parts`
rebuilds the schedules, some vehicles at a time, for the families' own checks.
"""
