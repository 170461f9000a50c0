"""What each command prints for people. Users' text is never read as markup."""

from collections.abc import Mapping
from typing import Any

from rich.cells import cell_len, set_cell_size
from rich.console import Console

from ucev.program.program import PENALTY
from ucev.report.terminal import say, table
from ucev.report.words import counted, faults, heading, money, percent, printable
from ucev.result.fresh_summary import fresh_rows, fresh_sentences, fresh_title
from ucev.result.result import Result
from ucev.result.summary import headline, pays_penalties, proof_rows, source_of_the_bound

_GRID_UNITS = 40
_DEAREST = "mean of the dearest 5 %"
# With fewer scenarios, not even one lies in the tail that a figure speaks of.
_FEWEST_SAMPLES = {"p05": 20, "p95": 20, _DEAREST: 20, "p99": 100}


def show_result(console: Console, result: Result) -> None:
    """The outcome, the costs, the commitment, and how it fares on fresh scenarios."""
    say(console, headline(result), "bold green" if result.status == "optimal" else "bold yellow")
    size = counted(result.scenarios, "scenario")
    say(console, f"{result.run['case']}, mode {result.mode}, {size}, {result.seconds:.1f} s")
    for sentence in source_of_the_bound(result):
        say(console, sentence)
    if result.violations:
        say(console, "\nThe least that would have to give (steps count from 0):", "bold")
        for line in faults(result.violations):
            say(console, f"  {line}")
        say(console, "Loosen these rules or add capacity. A finite [penalty] prices a shortfall.")
    if result.objective is None:
        return
    real = {name: value for name, value in result.cost.items() if name != PENALTY}
    rows = [(name.replace("_", " "), money(value)) for name, value in real.items()]
    rows += [
        ("real costs", money(sum(real.values()))),
        ("penalties", money(result.cost.get(PENALTY, 0))),
        *proof_rows(result),
    ]
    say(console, "\nExpected cost", "bold")
    table(console, rows, right=" r")
    _show_commitment(console, result.commitment, result.step_h)
    say(console)
    where = "" if result.fresh is None else " in the scenarios planned for"
    all_is_met = () if pays_penalties(result) else (f"No shortfall{where}, and no energy was cut.",)
    for remark in result.remarks or all_is_met:
        say(console, remark)
    if result.fresh is not None:
        say(console, f"\n{fresh_title(result.fresh)}", "bold")
        table(console, fresh_rows(result.fresh), right=" r")
        say(console)
    for sentence in fresh_sentences(result):
        say(console, sentence)


def _show_commitment(console: Console, commitment: Mapping[str, list[int]], step_h: float) -> None:
    if not commitment:
        return
    on, off = ("#", ".") if console.options.ascii_only else ("█", "·")
    shown = dict(list(commitment.items())[:_GRID_UNITS])
    names = {name: printable(name).replace("\n", " ") for name in shown}
    width = min(max(4, *map(cell_len, names.values())), 24)
    steps = len(next(iter(shown.values())))
    cell = 2 if width + 2 * steps + 12 <= console.width else 1
    per_line = max((console.width - width - 12) // cell // 12 * 12, 12)
    say(console, f"\nCommitment ({on} is on)", "bold")
    for first in range(0, steps, per_line):
        span = range(first, min(first + per_line, steps))
        ruler = "".join(str(step).ljust(6) for step in span[:: 6 // cell])
        say(console, f"  {'step'.ljust(width)} {ruler}".rstrip(), "dim")
        for name, states in shown.items():
            cells = "".join((on if states[step] else off) * cell for step in span)
            hours = f" {sum(states) * step_h:4g} h" if span[-1] == steps - 1 else ""
            say(console, f"  {set_cell_size(names[name], width)} {cells}{hours}")
    if hidden := len(commitment) - len(shown):
        say(console, f"  and {counted(hidden, 'more unit')}, which --out and --json list")


def show_check(console: Console, found: Mapping[str, Any]) -> None:
    """What `ucev.check` returned."""
    say(console, f"{found['case']} is valid.", "bold green")
    load_mw = found["load_mw"]
    samples, kept = found["scenarios"]["samples"], found["scenarios"]["kept"]
    rows = [
        ("horizon", f"{counted(found['steps'], 'step')} of {found['step_minutes']:g} minutes"),
        ("load", f"{min(load_mw):,.1f} to {max(load_mw):,.1f} MW"),
        ("units", f"{found.get('units', 0):,}, of {found.get('capacity_mw', 0):,.1f} MW"),
        ("scenarios", f"{kept:,} kept of {samples:,}" if kept < samples else f"{kept:,}"),
        ("mode", found["mode"]),
        ("plugins", ", ".join(found["plugins"])),
    ]
    shown = {"case", "steps", "step_minutes", "load_mw", "units", "capacity_mw", "fleets", "files"}
    shown |= {"scenarios", "mode", "plugins", "warnings"}
    rows += [(f"fleet {name}", _brief(keys)) for name, keys in found.get("fleets", {}).items()]
    rows += [(heading(name), _brief(value)) for name, value in found.items() if name not in shown]
    table(console, rows)
    for file, remarks in found["files"].items():
        say(console, f"\n{file}", "bold")
        for remark in remarks:
            say(console, f"  {remark}")


def _brief(value: Any) -> str:
    if isinstance(value, Mapping):
        flat = {name: entry for name, entry in value.items() if not isinstance(entry, Mapping)}
        return (
            ", ".join(f"{heading(name)} {_brief(entry)}" for name, entry in flat.items()) or "none"
        )
    if isinstance(value, list | tuple):
        return " and ".join(map(_brief, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{round(value, 2):,.12g}" if isinstance(value, float) else str(value)


def show_plugins(console: Console, found: Mapping[str, Any]) -> None:
    """What `ucev.plugins` returned."""
    entries = found["plugins"]
    if any("selected" in entry for entry in entries):
        rows = [
            (e["name"], e["kind"], e.get("variables", ""), e.get("rows", ""), e["why"])
            for e in sorted(entries, key=lambda entry: not entry.get("selected"))
            if e.get("why")
        ]
        table(console, rows, ("plugin", "kind", "variables", "rows", "why"), "  rr")
        say(console, "\nVariables and rows are those of one scenario.")
    else:
        for kind in dict.fromkeys(entry["kind"] for entry in entries):
            say(console, f"\n{kind}", "bold")
            table(console, [(e["name"], _details(e)) for e in entries if e["kind"] == kind])
    for why in found["broken"].values():
        say(console, f"\nBroken, and set aside: {why}", "yellow")


def _details(entry: Mapping[str, Any]) -> str:
    lines = [f"{entry['description']} ({entry['origin']})".strip()]
    for relation, title in (
        ("requires", "needs"),
        ("provides", "provides"),
        ("contributes", "adds to"),
        ("conflicts", "not with"),
    ):
        if entry.get(relation):
            lines.append(f"{title}: {', '.join(entry[relation])}")
    tables: dict[str, list[str]] = {}
    for dotted in entry["settings"]:
        path, _, key = dotted.rpartition(".")
        tables.setdefault(path, []).append(key)
    return "\n".join(lines + [f"[{path}] {', '.join(keys)}" for path, keys in tables.items()])


def show_assessment(console: Console, found: Mapping[str, Any]) -> None:
    """An `Assessment`, as a dict."""
    say(
        console,
        f"The commitment on {found['samples']:,} fresh scenarios (seed {found['seed']})",
        "bold",
    )
    if found["infeasible_chance"]:
        share = percent(found["infeasible_chance"])
        say(console, f"It cannot meet the hard rules in {share} of them. The rest:", "bold yellow")
    rows = [
        ("mean cost", money(found["mean"])),
        ("  95 % confidence interval", " to ".join(map(money, found["interval"]))),
        ("  as planned, on the kept scenarios", money(found["planned"])),
        ("standard deviation", money(found["std"])),
        *((name, money(value)) for name, value in found["quantiles"].items()),
        (_DEAREST, money(found["cvar_95"])),
    ]
    rows = [row for row in rows if found["samples"] >= _FEWEST_SAMPLES.get(row[0], 0)]
    if None in found["interval"]:
        del rows[1]
    table(console, rows, right=" r")
    if found["interval_note"]:
        say(console, f"\n{found['interval_note']}")
    for name, short in found["shortfalls"].items():
        title = name.replace("_", " ").capitalize()
        if not short["chance"]:
            say(console, f"\n{title}: none.")
            continue
        expected = f"{short['expected_mwh']:,.3f} MWh expected"
        say(console, f"\n{title}: in {percent(short['chance'])} of scenarios, {expected}", "bold")
        by_step = zip(
            *(short[f"{x}_by_step"] for x in ("chance", "mean_mw", "worst_mw")), strict=True
        )
        steps = [
            (step, percent(chance), f"{mean:,.3f}", f"{worst:,.1f}")
            for step, (chance, mean, worst) in enumerate(by_step)
            if chance
        ]
        table(console, steps, ("step", "chance", "mean MW", "worst MW"), "rrrr")
