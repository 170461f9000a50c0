"""Everything that `import ucev` offers."""

from ucev.case.case import Case
from ucev.case.keys.row import Row
from ucev.case.keys.schema import key, rows, settings
from ucev.case.system import System, SystemSource
from ucev.commands.check import check
from ucev.commands.evaluate import evaluate
from ucev.commands.export import export, to_mip
from ucev.commands.new_plugin import init, new_plugin
from ucev.commands.plugins import plugins
from ucev.commands.prepare import prepare
from ucev.commands.simulate import load_simulation, simulate
from ucev.commands.solve import solve
from ucev.commands.study import study
from ucev.commands.verify import verify
from ucev.common.arrays import Array, Axis
from ucev.common.clock import checkpoint
from ucev.common.sharing_out import on_workers
from ucev.contract.components import (
    Figure,
    FileFormat,
    Method,
    Mode,
    Policy,
    Reducer,
    Sampler,
    ShippedCase,
    Study,
    VehicleType,
)
from ucev.contract.family import Family, Uncertainty
from ucev.contract.hooks import hookimpl
from ucev.contract.mode_mixer import ModeMixer
from ucev.contract.model import Model
from ucev.contract.problem import Problem
from ucev.contract.quantities import OBJECTIVE, Cap, Fact, Quantity, Sum
from ucev.contract.rule import rule
from ucev.contract.search.parts import Heuristic, Relaxation, Separator
from ucev.contract.search.search import Search
from ucev.contract.solution import Solution, Violation
from ucev.contract.tally import Tally
from ucev.contract.timeline import Timeline
from ucev.contract.tracker import Tracker
from ucev.contract.window import Moment, Window
from ucev.errors import InputError, PluginError, SolverError, UcevError, suggest
from ucev.preparation.loading import load_case
from ucev.program.algebra import Expr
from ucev.program.linear_program import LinearProgram
from ucev.program.subproblem import Mix, Offer, Subproblem
from ucev.result.assessment import Assessment
from ucev.result.result import Result, load_result
from ucev.runs.mip_model import MipModel
from ucev.scenarios.distance import Distances
from ucev.scenarios.scenarios import Scenarios
from ucev.scenarios.streams import Dimension
from ucev.simulation.result.simulation import Simulation
from ucev.solver.calling.interface import Solver, SolverLimits, SolverOutcome, WarmProgram
from ucev.solver.search.master import Master
from ucev.solver.search.progress import Evaluation, Plan, Progress, ScenarioPlans
from ucev.studies.findings import Findings
from ucev.studies.lab import Lab
from ucev.tables.headers import Header
from ucev.tables.reading import read_json, read_plain_text, read_table
from ucev.tables.table import FileOptions, Table

__all__ = [
    "OBJECTIVE",
    "Array",
    "Assessment",
    "Axis",
    "Cap",
    "Case",
    "Dimension",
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
    "Heuristic",
    "InputError",
    "Lab",
    "LinearProgram",
    "Master",
    "Method",
    "MipModel",
    "Mix",
    "Mode",
    "ModeMixer",
    "Model",
    "Moment",
    "Offer",
    "Plan",
    "PluginError",
    "Policy",
    "Problem",
    "Progress",
    "Quantity",
    "Reducer",
    "Relaxation",
    "Result",
    "Row",
    "Sampler",
    "ScenarioPlans",
    "Scenarios",
    "Search",
    "Separator",
    "ShippedCase",
    "Simulation",
    "Solution",
    "Solver",
    "SolverError",
    "SolverLimits",
    "SolverOutcome",
    "Study",
    "Subproblem",
    "Sum",
    "System",
    "SystemSource",
    "Table",
    "Tally",
    "Timeline",
    "Tracker",
    "UcevError",
    "Uncertainty",
    "VehicleType",
    "Violation",
    "WarmProgram",
    "Window",
    "check",
    "checkpoint",
    "evaluate",
    "export",
    "hookimpl",
    "init",
    "key",
    "load_case",
    "load_result",
    "load_simulation",
    "new_plugin",
    "on_workers",
    "plugins",
    "prepare",
    "read_json",
    "read_plain_text",
    "read_table",
    "rows",
    "rule",
    "settings",
    "simulate",
    "solve",
    "study",
    "suggest",
    "to_mip",
    "verify",
]
