"""Running ucev and its peers, and printing a row of a table for each run."""

import sys
from pathlib import Path

from measure import Run, measured

HERE = Path(__file__).parent
NO_FRESH = ("--fresh", 0)
# The last release gets this many times ucev's time, or more.
RELEASE_PATIENCE, RELEASE_LEAST_S = 6, 150


def show(work: str, run: Run, against: Run | None = None, remark: str = "") -> Run:
    """One row. The ratio is this run's time over that of `against`."""
    objective, bound = run.answer.get("objective"), run.answer.get("bound")
    gap = "" if "objective" not in run.answer and run.answer else "no schedule"
    if objective is not None:
        gap = "no bound" if bound is None else f"{100 * (objective - bound) / abs(objective):.3f} %"
    ratio = f"{run.seconds / against.seconds:.1f}" if against else ""
    print(
        f"| {work} | {run.seconds:.3g} | {run.peak_mb:,.0f} | {gap} | {ratio} | {remark} |",
        flush=True,
    )
    return run


def in_words(run: Run) -> str:
    """A solve's cost and bound, its fresh cost, and whether it ran out of time."""
    answer, words = run.answer, []
    if answer.get("objective") is not None and answer.get("bound") is not None:
        words.append(f"{answer['objective']:,.2f} over {answer['bound']:,.2f}")
    if fresh := answer.get("fresh"):
        words.append(f"{fresh['mean']:,.0f} on {fresh['samples']} fresh")
    # Peers give no status. Only the gap shows whether one ran out of time.
    if not answer or answer.get("status", "optimal") != "optimal":
        words.append("stopped")
    return "; ".join(words)


def operation_in_words(run: Run) -> str:
    return f"{run.answer['realised_cost']:,.2f}, with {run.answer['unserved_mwh']:.3g} MWh shed"


def inner(run: Run) -> Run:
    """With the time that the program took for the work itself, without imports and files."""
    return Run(run.answer["seconds"], run.peak_mb, run.answer)


class Bench:
    def __init__(self, peers: str, release: str, data: Path, scratch: Path, limit_s: float) -> None:
        self.peers, self.release, self.data = peers, release, data
        self.scratch, self.limit_s = scratch, limit_s

    def solve(self, *arguments: object, python: str = sys.executable, limit_s: float = 0) -> Run:
        # With -P, the release does not import the checkout that it is run from.
        command = [python, "-P", "-m", "ucev", "solve", "--time-limit", limit_s or self.limit_s]
        return measured([*command, *arguments, "--json"])

    def beside_the_release(self, work: str, *arguments: object) -> list[Run]:
        """The same command with this code, and with the last release if that was given."""
        ours = self.solve(*arguments)
        show(work, ours, remark=in_words(ours))
        if not self.release:
            return [ours]
        limit_s = min(max(RELEASE_PATIENCE * ours.seconds, RELEASE_LEAST_S), self.limit_s)
        theirs = self.solve(*arguments, python=self.release, limit_s=limit_s)
        return [ours, show("… release", theirs, ours, in_words(theirs))]

    def ours(self, *arguments: object) -> Run:
        return measured([sys.executable, HERE / "ours.py", *arguments])

    def peer(self, script: str, *arguments: object, limit_s: float = 3600) -> Run:
        return measured([self.peers, HERE / "peers" / script, *arguments], limit_s)

    def has(self, path: Path) -> bool:
        if not path.exists():
            print(f"| {path.name} is not under --data: skipped | | | | | |")
        return path.exists()
