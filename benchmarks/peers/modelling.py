"""modelling.py pyomo|linopy MODEL.npz: the very same columns and rows, built in another tool.

The file holds one scenario's coefficients and every scenario's bounds. The tools are spared the
working out of those, which ucev's time includes.
"""

import json
import sys
import time
from typing import Any

import numpy as np


def with_pyomo(data: Any) -> tuple[float, int]:
    import pyomo.environ as pyomo

    first, top, scenarios = (
        int(data["first_columns"]),
        int(data["first_rows"]),
        range(len(data["limit"])),
    )
    lower, upper, limit, indptr, indices, values, cost, chance, equal, integer = (
        data[name].tolist()
        for name in (
            "lower",
            "upper",
            "limit",
            "indptr",
            "indices",
            "values",
            "cost",
            "chance",
            "equal",
            "integer",
        )
    )
    began, model = time.perf_counter(), pyomo.ConcreteModel()
    model.early = pyomo.Var(
        range(first),
        bounds=lambda _, j: (lower[0][j], upper[0][j]),
        domain=lambda _, j: pyomo.Integers if integer[j] else pyomo.Reals,
    )
    model.late = pyomo.Var(
        scenarios, range(first, len(cost)), bounds=lambda _, s, j: (lower[s][j], upper[s][j])
    )

    def column(scenario: int, at: int) -> Any:
        return model.early[at] if at < first else model.late[scenario, at]

    def row(_: Any, scenario: int, at: int) -> Any:
        if indptr[at] == indptr[at + 1]:
            return pyomo.Constraint.Feasible
        total = sum(
            values[k] * column(scenario, indices[k]) for k in range(indptr[at], indptr[at + 1])
        )
        return total == limit[scenario][at] if equal[at] else total <= limit[scenario][at]

    model.early_rows = pyomo.Constraint([0], range(top), rule=row)
    model.late_rows = pyomo.Constraint(scenarios, range(top, len(equal)), rule=row)
    terms = (chance[s] * c * column(s, j) for s in scenarios for j, c in enumerate(cost) if c)
    model.cost = pyomo.Objective(expr=sum(terms))
    return time.perf_counter() - began, model.nconstraints()


def with_linopy(data: Any) -> tuple[float, int]:
    import linopy
    import xarray as xr

    first, top, count = int(data["first_columns"]), int(data["first_rows"]), len(data["limit"])
    began, model = time.perf_counter(), linopy.Model()
    labels = np.empty(data["lower"].shape, dtype=int)

    def array(values: Any, *dims: str) -> Any:
        return xr.DataArray(
            values, {dim: np.arange(size) for dim, size in zip(dims, values.shape, strict=True)}
        )

    for number, at in enumerate(np.split(data["columns"], data["column_ends"])):
        if len(at):
            some = slice(1 if at[0] < first else count)
            dims = (f"s{some.stop}", f"column{number}")
            bounds = (array(data[side][some, at], *dims) for side in ("lower", "upper"))
            labels[:, at] = model.add_variables(
                *bounds, integer=bool(data["integer"][at[0]])
            ).labels
    for number, at in enumerate(np.split(data["rows"], data["row_ends"])):
        if len(at):
            some = slice(1 if at.max() < top else count)
            dims = (f"s{some.stop}", f"row{number}")
            sizes = np.diff(data["indptr"])[at, None]
            is_term = np.arange(sizes.max()) < sizes
            terms = np.where(is_term, data["indptr"][at, None] + np.arange(sizes.max()), 0)
            columns = np.where(is_term, labels[some][:, data["indices"][terms]], -1)
            coefficients = np.broadcast_to(data["values"][terms] * is_term, columns.shape)
            limit = array(data["limit"][some, at], *dims)
            parts = {
                "vars": ((*dims, "_term"), columns),
                "coeffs": ((*dims, "_term"), coefficients),
            }
            total = linopy.LinearExpression(xr.Dataset(parts, limit.coords), model)
            model.add_constraints(total, "=" if data["equal"][at[0]] else "<=", limit)
    weights = np.bincount(labels.ravel(), np.outer(data["chance"], data["cost"]).ravel())
    used = np.flatnonzero(weights)
    model.add_objective(
        linopy.LinearExpression(
            xr.Dataset({"vars": ("_term", used), "coeffs": ("_term", weights[used])}), model
        )
    )
    rows = model.matrices.A.shape[0]
    return time.perf_counter() - began, rows


if __name__ == "__main__":
    seconds, rows = {"pyomo": with_pyomo, "linopy": with_linopy}[sys.argv[1]](
        dict(np.load(sys.argv[2]))
    )
    print(json.dumps({"seconds": seconds, "rows": rows}))
