"""What a MATPOWER case file holds beside its standard tables: code, and further fields."""

import re
from pathlib import Path

import ucev
from ucev_plugins.formats.common.reading import Unmodelled
from ucev_plugins.formats.matpower_text import CaseText

_READ_FIELDS = ("baseMVA", "bus", "gen", "branch", "gencost", "dcline")
_UNMODELLED_FIELDS = (
    *("A", "N", "H", "Cw", "reserves", "if", "softlims", "dclinecost", "storage", "ne_branch"),
    *("branchdc", "convdc", "switch", "buslink"),
    *("bus3p", "gen3p", "line3p", "load3p", "shunt3p", "xfmr3p"),
)
# These only describe the case, are results, or belong to a field that is refused.
_IDLE_FIELDS = re.compile(r"areas|l|u|z[0lu]|fparm|lc|order|\w+_(name|geo|coords?)|gen(type|fuel)")
_AC_COLUMNS = {
    *("QD", "BS", "VM", "VMAX", "VMIN", "BASE_KV", "BUS_AREA", "ZONE"),
    *("PG", "QG", "QMAX", "QMIN", "VG", "MBASE", "BR_R", "BR_B"),
}
_CONTROL = re.compile(r"(if|else|elseif|for|while|switch|try|eval|evalin|load|run)\b")
_TARGET = re.compile(r"(.*?)(?<![=<>~])=(?!=)(.*)")


def note_extras(file: Path, text: CaseText, unmodelled: Unmodelled) -> None:
    """Raises `InputError` for code that may change the tables: ignoring it would misread them."""
    for statement in text.code:
        if _may_change_the_tables(statement, text.struct):
            raise ucev.InputError(
                f"{file}: it has MATLAB code that may change its tables, such as "
                f"{statement[:70]!r}, and ucev runs no code. Let MATPOWER write them out, with "
                f"savecase('plain.m', loadcase('{file.stem}')), and give that file."
            )
    unmodelled.note("MATLAB code", *(repr(statement[:40]) for statement in text.code))
    for field in text.fields:
        first = field.partition(".")[0]
        if first in _UNMODELLED_FIELDS:
            unmodelled.note(f"mpc.{first}", field)
        elif (
            text.is_matrix(field)
            and first not in _READ_FIELDS
            and not _IDLE_FIELDS.fullmatch(first)
        ):
            unmodelled.warn("some tables ({}) are unknown, and left out.", text.struct + field)


def _may_change_the_tables(statement: str, struct: str) -> bool:
    assignment = _TARGET.fullmatch(statement)
    if _CONTROL.match(statement):
        return True
    if assignment is None:
        return False
    target, value = (part.strip() for part in assignment.groups())
    tables = rf"(?<![\w.]){re.escape(struct)}({'|'.join(_READ_FIELDS)})\b"
    if struct and re.search(rf"(?<![\w.]){struct[:-1]}\b(?!\.\w)", target):  # the whole case
        return not value.startswith(("toggle_", "struct"))
    if not re.search(tables, target):
        return False
    columns = re.search(r",\s*(\w+|\[[\w,\s]+\])\s*\)$", target)
    return columns is None or not set(re.findall(r"\w+", columns[1])) <= _AC_COLUMNS
