"""A result in words and a few numbers, for the terminal, the report and notebooks."""

import attrs

from ucev.program.program import PENALTY
from ucev.report.page import Grid, Section, fragment
from ucev.report.words import counted, faults, money, percent
from ucev.result.fresh_summary import (
    fresh_rows,
    fresh_sentences,
    fresh_title,
    strays_from_plan,
    weighs_risk,
)
from ucev.result.record import SEARCH, ResultRecord

_SET_IN_PYTHON = 'In Python, set keys with case.updated({"scenarios.reducer": "none"}).'
_NO_SHORTFALL = "There is no shortfall in the kept scenarios, and no energy was cut."
_NOT_FOR_TIME = (
    "The search could get no further, though it had time. Use --method auto with no part of the "
    "search removed, or try another --solver."
)


def headline(result: ResultRecord) -> str:
    """What came of a solve, in a sentence or two."""
    if result.status == "optimal":
        return (
            f"Solved: a verified schedule, proven within {percent(result.gap)} of the least cost."
        )
    if result.status == "infeasible":
        return "Infeasible: no schedule meets every rule."
    is_out_of_time = result.run.get("out_of_time", True)
    ended = "Ctrl-C" if result.run.get("interrupted") else "the time limit"
    if result.status == "no-schedule" and not is_out_of_time:
        return f"No schedule was found, and none was ruled out. {_NOT_FOR_TIME}"
    if result.status == "no-schedule":
        fewer = ", or keep fewer scenarios" if result.scenarios > 1 else ""
        return f"No schedule was found before {ended}. Allow more time{fewer}."
    proof = f"within {percent(result.gap)} of the least cost" if result.gap else "with no bound yet"
    stopped = f"Stopped early: a verified schedule, {proof}."
    if not is_out_of_time:
        return f"{stopped} {_NOT_FOR_TIME}"
    return f"{stopped} The gap that you asked for was not proven before {ended}."


def summary_of(result: ResultRecord) -> Section:
    """The first section of the report."""
    sentences = [headline(result), *faults(result.violations)]
    if result.objective is None:
        return Section("Findings", sentences)
    sentences += _totals(result)
    sentences += result.remarks or ([] if pays_penalties(result) else [_NO_SHORTFALL])
    rows = [(name.replace("_", " "), money(value)) for name, value in result.cost.items()]
    rows += proof_rows(result)
    grids = [Grid("", ("", "cost"), rows, (False, True))]
    if result.fresh is not None:
        grids.append(Grid(fresh_title(result.fresh), (), fresh_rows(result.fresh), (False, True)))
    return Section("Findings", sentences + fresh_sentences(result), grids)


def source_of_the_bound(result: ResultRecord) -> list[str]:
    """A sentence on what proved the bound, if anything did."""
    source, cutters = result.run.get("bound_from"), " and ".join(result.run.get("cuts_from", ()))
    trust = f", which trusts the cuts of {cutters}" if cutters else ""
    return [f"The proof is from {source}{trust}."] if source else []


def search_of(result: ResultRecord) -> Section:
    """What each part of the search took, and what it gave."""
    header = ("name", "kind", "calls", "seconds", "successes", "gain")
    rows = [
        [f"{one[key]:,.2f}" if isinstance(one[key], float) else str(one[key]) for key in header]
        for one in result.run[SEARCH]
    ]
    gain = "A gain is a fall of the cost or a rise of the bound, after the first of each."
    grid = Grid("", header, rows, (False, False, *[True] * 4))
    return Section("The search", [*source_of_the_bound(result), gain], [grid])


def summary_html(result: ResultRecord) -> str:
    """The same, for a notebook."""
    section = summary_of(result)
    if strays_from_plan(result):
        section = attrs.evolve(section, sentences=[*section.sentences, _SET_IN_PYTHON])
    return fragment([section])


def proof_rows(result: ResultRecord) -> list[tuple[str, str]]:
    """The objective, how good it is proven to be, and the exact cost: each with its label."""
    objective, exact = "objective", "with exact fuel curves"
    if weighs_risk(result):
        objective, exact = "objective, with risk", "mean with exact fuel curves"
    return [
        (objective, money(result.objective)),
        ("proven lower bound", money(result.bound)),
        ("gap", percent(result.gap)),
        (exact, money(result.exact_cost)),
    ]


def pays_penalties(result: ResultRecord) -> bool:
    """Whether some rule is missed at a price, even if its family says nothing of that."""
    return result.cost.get(PENALTY, 0.0) >= 0.005


def _totals(result: ResultRecord) -> list[str]:
    hours = [sum(states) * result.step_h for states in result.commitment.values()]
    penalty = result.cost.get(PENALTY, 0.0)
    sentences = [
        f"The expected cost is {money(sum(result.cost.values()))} over "
        f"{counted(result.scenarios, 'scenario')}, of which {money(penalty)} is penalties.",
        f"{sum(map(bool, hours)):,} of {counted(len(hours), 'unit')} run, "
        f"for {sum(hours):,g} unit hours.",
    ]
    if charged_mwh := result.fields.get("charged_mwh"):
        fed_mwh = result.fields.get("discharged_mwh", 0)
        sentences.append(f"Vehicles take {charged_mwh:,.1f} MWh, and feed back {fed_mwh:,.1f} MWh.")
    return sentences
