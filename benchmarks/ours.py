"""ours.py TASK ARGUMENTS: the parts of ucev that are timed alone, and the peers' inputs."""

import json
import sys
import time
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import ucev
from ucev.preparation.assembly import assemble
from ucev.preparation.prepared import prepared
from ucev.program.model_files import Extensive
from ucev.program.stack import stack


def points(file: str) -> dict[str, Any]:
    problem = ucev.prepare("paper")
    np.save(file, prepared(problem).scenario_maker.footprints(problem.samples()))
    return {}


def reduce(name: str, file: str, keep: str) -> dict[str, Any]:
    reducer, rows = (
        ucev.prepare("starter").component(ucev.Reducer, name, "benchmark"),
        np.load(file),
    )
    began = time.perf_counter()
    kept = reducer.choose(rows, np.full(len(rows), 1 / len(rows)), int(keep))
    seconds = time.perf_counter() - began
    return {"seconds": seconds, "distance": ucev.Distances(rows).nearest(kept)[1].mean()}


def extensive_file(case: str, mode: str, file: str) -> dict[str, Any]:
    """Without the binaries that keep charge and discharge apart, which would slow the peers."""
    program = assemble(ucev.prepare(case, mode=mode))
    program = attrs.evolve(program, pairs=program.pairs[:0], pair_blocks=())
    with Path(file).open("w") as stream:
        stream.writelines(f"{line}\n" for line in Extensive.of(program).mps())
    return {}


def day_file(case: str, date: str, file: str) -> dict[str, Any]:
    """A case on this date, with all that its system's files hold written out."""
    problem = ucev.prepare(ucev.load_case(case).updated({"system.date": date}))
    Path(file).write_text(json.dumps(prepared(problem).document.inlined(), default=str))
    return {}


def build(case: str, file: str) -> dict[str, Any]:
    problem = ucev.prepare(case)
    every = range(len(problem.scenarios))
    began = time.perf_counter()
    program = assemble(problem)
    flat = stack(program, [np.array([scenario]) for scenario in every], {})
    seconds, matrix = time.perf_counter() - began, program.rows.matrix
    blocks = {}
    for name, found in (("column", program.column_blocks), ("row", program.row_blocks)):
        blocks[f"{name}s"] = np.concatenate([block.positions for block in found])
        blocks[f"{name}_ends"] = np.cumsum([len(block.positions) for block in found])
    np.savez(
        file,
        **blocks,
        **{name: getattr(program, name) for name in ("first_columns", "first_rows", "integer")},
        **{"indptr": matrix.indptr, "indices": matrix.indices, "values": matrix.data},
        lower=[program.lower.of(scenario) for scenario in every],
        upper=[program.upper.of(scenario) for scenario in every],
        limit=[-program.rows.constant.of(scenario) for scenario in every],
        cost=program.cost.matrix.toarray()[0],
        chance=program.probabilities,
        equal=program.is_equality,
    )
    return {"seconds": seconds, "rows": flat.matrix.shape[0]}


def early(case: str, mode: str, gap: str) -> dict[str, Any]:
    result = ucev.solve(case, mode=mode, gap=float(gap))
    decent = (
        state for state in result.history if (state.objective or np.inf) < 1.02 * result.bound
    )
    figures = {name: getattr(result, name) for name in ("seconds", "objective", "bound")}
    return figures | {"decent_s": next(decent).seconds}


def intervals(case: str, repeats: str) -> dict[str, Any]:
    """How often the interval of a fresh cost covers the mean of very many other scenarios."""
    result = ucev.solve(case, workers=1)
    truth = ucev.evaluate(result, samples=100_000, seed=0, workers=1).mean
    covered = {}
    for count in (20, 200, 1000):
        found = [
            ucev.evaluate(result, samples=count, seed=seed + 1, workers=1).interval
            for seed in range(int(repeats))
        ]
        covered[count] = np.mean([low <= truth <= high for low, high in found])
    return {"covered": covered}


def relaxation(case: str) -> dict[str, Any]:
    only = ucev.Method("relaxation", lambda search: search.relax([np.arange(1)]))
    return {"bound": ucev.solve(case, add=[only], method=only.name).bound}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:]) | {"done": True}))
