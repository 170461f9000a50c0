"""`ucev export`."""

from collections.abc import Iterable
from pathlib import Path

from ucev.commands.prepare import prepare
from ucev.common.output_folder import write_file
from ucev.errors import InputError
from ucev.preparation.assembly import with_ordinary_rows
from ucev.preparation.loading import CaseLike
from ucev.program.lazy_rows import refuse_supplied_rows
from ucev.program.model_files import Extensive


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
