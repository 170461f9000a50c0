"""The C functions of CBC and Clp that python-mip does not declare.

A wrong declaration would corrupt memory without a word. So importing this module compares each
with the header that the installed cbcbox ships.
"""

import contextlib
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import cbcbox
import mip.cbc

from ucev import SolverError

_REMEDY = "Install the versions that ucev asks for (pip install . again), or use --solver highs."
_PROBLEM = (
    "void *, int, int, const int *, const int *, const double *, const double *, "
    "const double *, const double *, const double *, const double *"
)
FUNCTIONS = (
    f"void Cbc_loadProblem({_PROBLEM})",
    "void Cbc_setProgressCallback(void *, cbc_progress_info_callback, void *)",
    f"void Clp_loadProblem({_PROBLEM})",
    "void * Clp_newModel(void)",
    "void Clp_deleteModel(void *)",
    "void Clp_setLogLevel(void *, int)",
    "void Clp_setMaximumSeconds(void *, double)",
    "void Clp_setMaximumIterations(void *, int)",
    "void Clp_setPerturbation(void *, int)",
    "void Clp_chgRowLower(void *, const double *)",
    "void Clp_chgRowUpper(void *, const double *)",
    "void Clp_chgColumnLower(void *, const double *)",
    "void Clp_chgColumnUpper(void *, const double *)",
    "int Clp_initialDualSolve(void *)",
    "int Clp_dual(void *, int)",
    "int Clp_primal(void *, int)",
    "void Clp_scaling(void *, int)",
    "unsigned char * Clp_statusArray(void *)",
    "void Clp_copyinStatus(void *, const unsigned char *)",
    "int Clp_status(void *)",
    "int Clp_secondaryStatus(void *)",
    "const double * Clp_getColSolution(void *)",
    "const double * Clp_getRowPrice(void *)",
)
# CBC may append fields, so only these first ones are declared.
_PROGRESS_FIELDS = (
    "int struct_size; int kind; double seconds; double primal; double dual; double gap; "
    "int nodes; int has_incumbent; int has_bound;"
)
_CALLBACK_PARAMETERS = "void *, const Cbc_ProgressInfo *, void *"
_TYPE_WORDS = {"void", "int", "double", "char", "unsigned", "long", "short", "float", "*"}
_TYPE_WORDS |= {"cbc_progress_info_callback", "Cbc_ProgressInfo"}


def header_mismatches(header: str) -> list[str]:
    """Compare our declarations with CBC's own.

    Args:
        header: The text of the C interface.

    Returns:
        The names of the functions and types that it declares otherwise, or not at all.
    """
    header = _in_plain_types(header)
    declared, wrong = _declarations(header), []
    for ours in FUNCTIONS:
        name = _function_name(ours)
        if _types(declared.get(name, "")) != _types(ours):
            wrong.append(name)
    fields = re.search(r"struct Cbc_ProgressInfo\s*\{([^}]*)", header)
    if fields is None or not " ".join(fields[1].split()).startswith(_PROGRESS_FIELDS):
        wrong.append("Cbc_ProgressInfo")
    callback = re.search(r"\*\s*cbc_progress_info_callback\s*\)\s*\(([^)]*)", header)
    if callback is None or _types(callback[1]) != _types(_CALLBACK_PARAMETERS):
        wrong.append("cbc_progress_info_callback")
    return wrong


def _in_plain_types(header: str) -> str:
    """The header without comments and directives, and with its aliases of types spelt out."""
    header = re.sub(r"(?s)/\*.*?\*/|//[^\n]*", " ", header)
    big_index = re.search(r"#define COINUTILS_BIGINDEX_T (.+)", header)
    header = re.sub(r"(?m)^\s*#.*", " ", header)
    header = re.sub(r"\b(Cbc_Model|Clp_Simplex)\b", "void", header)
    return re.sub(r"\bCoinBigIndex\b", big_index[1] if big_index else "int", header)


def _declarations(header: str) -> dict[str, str]:
    """Each function's declaration, by its name. Every worker runs this, so it takes one pass."""
    found: dict[str, str] = {}
    for statement in re.split(r"[;{}]", header):
        if call := re.search(r"\b(\w+)\s*\([^)]*\)", statement):
            found.setdefault(call[1], statement[: call.end()])
    return found


def _function_name(declaration: str) -> str:
    return declaration.partition("(")[0].split()[-1]


def _types(declaration: str) -> list[str]:
    """The types in a declaration, without names, macros and `const`."""
    words = re.findall(r"\w+|[*,]", declaration)
    return [word for word in words if word in _TYPE_WORDS or word == ","]


def installed_header() -> str:
    """The text of cbcbox's C interface. It is empty if there is none to go by."""
    if "PMIP_CBC_LIBRARY" in os.environ:  # python-mip then opens the user's own build
        return ""
    folder = Path(cbcbox.cbc_dist_dir(), "include")
    names = ("Cbc_C_Interface.h", "Clp_C_Interface.h", "CoinUtilsConfig.h")
    files = [file for name in names for file in folder.glob(f"*/{name}")]
    return "\n".join(file.read_text(errors="replace") for file in files)


def _missing_functions() -> Iterator[str]:
    for declaration in FUNCTIONS:
        name = _function_name(declaration)
        if not hasattr(clplib if name.startswith("Clp") else cbclib, name):
            yield name


def _resolve_everything() -> None:
    """Look up every C name and type now, rather than on its first use.

    cffi holds a lock during a look-up. If the garbage collector then finalises a `mip.Model`,
    whose `__del__` looks up a name too, the process waits for itself for ever. This must follow
    `cdef`, which forgets earlier look-ups.
    """
    for name in dir(cbclib):
        with contextlib.suppress(AttributeError, NotImplementedError):  # declared, but not built
            getattr(cbclib, name)
    for c_type in ("double[]", "int[]", "unsigned char[]", "cbc_progress_info_callback"):
        ffi.typeof(c_type)


if not mip.cbc.has_cbc:
    raise SolverError(f"python-mip cannot open CBC's library on this machine. {_REMEDY}")
if (_header := installed_header()) and (_wrong := header_mismatches(_header)):
    raise SolverError(f"this cbcbox has changed the C signature of {', '.join(_wrong)}. {_REMEDY}")

ffi, cbclib = mip.cbc.ffi, mip.cbc.cbclib
ffi.cdef(
    f"typedef struct {{ {_PROGRESS_FIELDS} }} Cbc_ProgressInfo;"
    f"typedef int (*cbc_progress_info_callback)({_CALLBACK_PARAMETERS});"
    + "".join(f"{declaration};" for declaration in FUNCTIONS),
    override=True,
)
# Elsewhere, a library's handle also finds the symbols of the libraries that it links to.
clplib = ffi.dlopen("libClp-0.dll") if sys.platform == "win32" else cbclib
if _missing := list(_missing_functions()):
    raise SolverError(f"this build of CBC lacks {', '.join(_missing)}. {_REMEDY}")
_resolve_everything()
