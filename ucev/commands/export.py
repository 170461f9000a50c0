"""Handing the model to other tools: `ucev export` and `ucev.to_mip`."""

from collections.abc import Iterable
from pathlib import Path

from ucev.commands.prepare import prepare
from ucev.commands.solve import as_problem
from ucev.common.output_folder import write_file
from ucev.contract.problem import Problem
from ucev.errors import InputError
from ucev.preparation.assembly import with_ordinary_rows
from ucev.preparation.loading import CaseLike
from ucev.program.lazy_rows import refuse_supplied_rows
from ucev.program.model_files import Extensive
from ucev.runs.mip_model import MipModel


def export(
    case: CaseLike,
    file: str | Path,
    *,
    mode: str | None = None,
    add: Iterable[object] = (),
    remove: Iterable[str] = (),
) -> None:
    """Write the model of all kept scenarios, for another solver.

    Args:
        case: As in `prepare`.
        file: Its name must end in .mps or .lp. A file that is there is replaced.
        mode: As in `prepare`.
        add: As in `prepare`.
        remove: As in `prepare`.
    """
    path = Path(file)
    if path.suffix.lower() not in (".mps", ".lp"):
        raise InputError(f"{path}: unknown kind of model file. End its name in .mps or .lp.")
    _, program = with_ordinary_rows(prepare(case, mode=mode, add=add, remove=remove))
    refuse_supplied_rows(program, "a model file")
    model = Extensive.of(program)
    lines = model.mps() if path.suffix.lower() == ".mps" else model.lp()
    write_file(path, (f"{line}\n".encode() for line in lines))


def to_mip(
    case: CaseLike | Problem,
    *,
    mode: str | None = None,
    add: Iterable[object] = (),
    remove: Iterable[str] = (),
) -> MipModel:
    """The model of all kept scenarios in python-mip, to change and to solve yourself.

    The arguments are those of `solve`. CBC alone is far slower than `solve` on many scenarios,
    so keep few.

    Example::

        built = ucev.to_mip(ucev.load_case("starter").updated({"scenarios.keep": 2}))
        built.model += built.variables["on"]["Turbine 1", 18] == 1
        built.model.optimize()
        result = built.result()
    """
    return MipModel(as_problem(case, mode, add, remove, {}))
