"""Everything that `import ucev` offers."""

from ucev.arrays import Array, Axis
from ucev.assessing import Assessment, evaluate
from ucev.case.case import Case
from ucev.case.row import Row
from ucev.case.schema import key, rows, settings
from ucev.case.system import System, SystemSource
from ucev.catalogue import plugins
from ucev.clock import checkpoint
from ucev.components import (
    Family,
    Figure,
    FileFormat,
    Method,
    Mode,
    Reducer,
    Sampler,
    ShippedCase,
    Study,
    Uncertainty,
    VehicleType,
)
from ucev.errors import InputError, PluginError, SolverError, UcevError, suggest
from ucev.hooks import hookimpl
from ucev.inputs import check, load_case, prepare
from ucev.problem import Problem
from ucev.program.algebra import Expr
from ucev.program.model import Model
from ucev.quantities import OBJECTIVE, Cap, Fact, Quantity, Sum
from ucev.result.result import Result
from ucev.result.solution import Solution, Violation
from ucev.result.stored import load_result
from ucev.result.verify import verify
from ucev.scaffold import new_plugin
from ucev.scenarios.distance import Distances
from ucev.scenarios.scenarios import Scenarios
from ucev.solver.search import Evaluation, Plan, Progress, Search
from ucev.solving import solve
from ucev.studies.findings import Findings
from ucev.studies.lab import Lab
from ucev.studies.running import study
from ucev.tables.headers import Header
from ucev.tables.table import FileOptions, Table, read_json, read_table
from ucev.writing import export, init

__all__ = [
    "OBJECTIVE",
    "Array",
    "Assessment",
    "Axis",
    "Cap",
    "Case",
    "Distances",
    "Evaluation",
    "Expr",
    "Fact",
    "Family",
    "Figure",
    "FileFormat",
    "FileOptions",
    "Findings",
    "Header",
    "InputError",
    "Lab",
    "Method",
    "Mode",
    "Model",
    "Plan",
    "PluginError",
    "Problem",
    "Progress",
    "Quantity",
    "Reducer",
    "Result",
    "Row",
    "Sampler",
    "Scenarios",
    "Search",
    "ShippedCase",
    "Solution",
    "SolverError",
    "Study",
    "Sum",
    "System",
    "SystemSource",
    "Table",
    "UcevError",
    "Uncertainty",
    "VehicleType",
    "Violation",
    "check",
    "checkpoint",
    "evaluate",
    "export",
    "hookimpl",
    "init",
    "key",
    "load_case",
    "load_result",
    "new_plugin",
    "plugins",
    "prepare",
    "read_json",
    "read_table",
    "rows",
    "settings",
    "solve",
    "study",
    "suggest",
    "verify",
]
