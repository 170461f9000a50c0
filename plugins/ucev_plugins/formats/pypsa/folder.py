"""A folder of CSV files that a spreadsheet may have saved, in the form that PyPSA reads.

PyPSA takes a line with semicolons for one name, and passes over a series whose name it does not
know. Either would silently leave a load out.
"""

import contextlib
import csv
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import ucev
from ucev_plugins.formats.pypsa.saved_file import SavedFile

_LEFT_AS_IT_IS = "shapes.csv"  # ucev reads nothing from it, and it may be very large


@contextlib.contextmanager
def in_plain_form(path: Path, warnings: list[str]) -> Iterator[Path]:
    """The path itself if it is a file, or a copy of the folder. Doubts are added to `warnings`."""
    if not path.is_dir():
        yield path
        return
    paths = [one for one in sorted(path.glob("*.csv")) if one.name != _LEFT_AS_IT_IS]
    files = {one.name: SavedFile(one) for one in paths}
    _refuse_series_of_nothing(files)
    rewritten = {name: file for name, file in files.items() if not file.is_a_plain_series()}
    with tempfile.TemporaryDirectory() as scratch:
        for one in filter(Path.is_file, path.iterdir()):
            if one.name not in rewritten:
                shutil.copyfile(one, Path(scratch, one.name))
        for name, file in rewritten.items():
            rows = file.plain_rows(_marks_of_files_like(file, rewritten), warnings)
            with Path(scratch, name).open("w", encoding="utf-8", newline="") as copy:
                csv.writer(copy).writerows(rows)
        try:
            yield Path(scratch)
        except ucev.InputError:
            # PyPSA's own message names no file. A user's own column may hold anything, so text
            # among numbers is a fault only once PyPSA has failed.
            for name in files:
                SavedFile(Path(scratch, name)).refuse_text_among_numbers(path / name)
            raise


def _marks_of_files_like(file: SavedFile, files: dict[str, SavedFile]) -> set[str]:
    """Files with the same separator came from the same spreadsheet, unless that is PyPSA's own."""
    alike = [other for other in files.values() if other.separator == file.separator != ","]
    return {mark for other in alike for mark in other.decimal_marks}


def _refuse_series_of_nothing(files: dict[str, SavedFile]) -> None:
    """The columns of `loads-p_set.csv` must be rows of `loads.csv`, and so on."""
    for file in files.values():
        kind, *attribute = file.path.stem.split("-")
        listing = f"{kind}.csv"
        if len(attribute) != 1 or listing not in files:
            continue
        names = {row[0] for row in files[listing].rows[1:]}
        for header in file.headers[1:] or [""]:
            if header not in names:
                raise ucev.InputError(
                    f"{file.path}: the column {header!r} is no name in {listing}. The first column "
                    f"must be the snapshots, and each other a name. {ucev.suggest(header, names)}"
                )
