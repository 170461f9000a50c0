"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

CASE_HELP = "A case file, or a shipped case such as paper."
CaseName = Annotated[str, Argument(metavar="CASE", help=CASE_HELP)]
ResultFolder = Annotated[Path, Argument(metavar="DIR", help="A folder that solve --out wrote.")]
Mode = Annotated[
    str | None, Option(metavar="NAME", help="uncontrolled, coordinated, v2g, or a plugin's.")
]
With = Annotated[
    list[str] | None, Option("--with", metavar="P", help="Add a plugin: its name, or a .py file.")
]
Without = Annotated[list[str] | None, Option("--without", metavar="P", help="Remove a plugin.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, as in fleet.bus.vehicles=800."),
]
Gap = Annotated[float, Option(metavar="SHARE", help="The gap to prove; 0.005 is 0.5 %.")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="For the whole of one solve.")]
Method = Annotated[str, Option(metavar="NAME", help="auto, extensive or partition.")]
Solver = Annotated[str, Option(metavar="NAME", help="cbc, highs, or a plugin's.")]
Workers = Annotated[
    int | None, Option(metavar="N", help="Solver processes. Default: the cores, up to 4.")
]
Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="Solve on a Dask cluster that you trust.")
]
Commitment = Annotated[
    Path | None,
    Option(metavar="FILE", help="Hold units to the schedule in a table, or in a result's folder."),
]
Fresh = Annotated[
    int | None,
    Option(
        metavar="N",
        help="End by running the schedule on N fresh scenarios; 0 for none. "
        "Default: up to 1,000, by the case's size.",
    ),
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Save the results in this folder.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Verbose = Annotated[bool, Option("--verbose", "-v", help="Show the solver's log, and tracebacks.")]
