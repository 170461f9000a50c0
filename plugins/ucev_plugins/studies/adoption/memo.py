"""The study's answer in a few sentences, and what it rests on."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ucev_plugins.studies.adoption.advice import to_settle
from ucev_plugins.studies.adoption.savings import Estimate, Value, is_known, saved
from ucev_plugins.studies.adoption.variants import Variant, Variants
from ucev_plugins.studies.adoption.years import Year

NAMES = {
    "uncontrolled": "unmanaged charging",
    "tariff": "the tariff",
    "coordinated": "managed charging",
    "v2g": "V2G",
}
_EFFECTS = {
    "co2_t": ("CO2", "t"),
    "curtailed_mwh": ("curtailment", "MWh"),
    "unserved_mwh": ("unserved load", "MWh"),
}
_ONE_PARTY = {"network": "the network", "other": "the party other"}
_MUCH_OF_IT = 0.25


def sentences(
    variants: Variants, years: Mapping[Variant, Year], values: Sequence[Value]
) -> list[str]:
    """They are about the most cars and the highest enrolment. The tables have the rest."""
    share, enrolled = variants.shares[-1], variants.enrolments[-1]
    shown = [
        one for one in values if (one.variant.share, one.variant.enrolled) == (share, enrolled)
    ]
    usual, none = variants.of(share), years[variants.of(0)]
    cost = -saved("cost", [years[usual]], [none]) / usual.cars
    found = [
        f"With {100 * share:g} % of the cars electric ({usual.cars:,.0f}), {_name(usual)} costs "
        f"the system {_with_interval(cost)} a year for each. {_effects(years[usual], none)}"
    ]
    for value in shown:
        words = [_saving(value, usual), *_caveats(value)]
        if value.against == usual:
            words.append(_effects(years[value.variant], years[usual]))
        found.append(" ".join(words))
    best = max((one for one in shown if one.against == usual), key=lambda one: one.mean.value)
    if best.mean.low > 0:
        found += _who_gains(best, years)
    if unclear := [one for one in values if not one.mean.is_clear]:
        first = [one for one in unclear if one in shown]
        which = "those above" if first and len(first) < len(unclear) else "that"
        found.append(
            f"The noise exceeds {len(unclear)} of the {len(values)} savings in the table value. "
            + to_settle([one.mean for one in first or unclear], years[usual], which)
        )
    found.append(f"Brackets hold the 95 % sampling error and the gaps. {_basis(years[usual])}")
    return found


def assumptions(variants: Variants, year: Year) -> dict[str, str]:
    """For the end of the report."""
    run, fleets = year.run, ", ".join(fleet.name for fleet in variants.fleets)
    found = {
        "Cars": f"{variants.cars:,.0f} in all. The electric ones drive as the case's fleets do "
        f"({fleets}). Those that are not enrolled follow the mode {variants.modes[0]}.",
        "Period": _basis(year),
        "Costs": "Those of operating the plants that the case has, in its currency, with the "
        "penalties for shortfalls. Plants, chargers and grids that could be spared do not count.",
        "Prices": "Everyone pays or is paid the marginal price at their bus. Consumers pay for the "
        "reserve, and make units whole each day. Retail tariffs only steer the charging.",
        "Mode": ", ".join(variants.modes),
        "Solver": f"{run['solver']}, method {run['method']}, gap {100 * run['gap']:g} %",
    }
    if "policy" in run:
        basis = "the mean forecast" if run["commit_on"] == "mean" else "its scenarios"
        found["Scenarios"] = f"All variants meet the same days, with the seed {run['seed']}."
        found["Assumptions"] = (
            f"Each day is committed on {basis}, {run['window_h']:g} h ahead, and operated step by "
            f"step without foresight. Quick units {'may' if run['quick_start'] else 'do not'} "
            "start during the day."
        )
    return found


def _name(variant: Variant) -> str:
    return NAMES.get(variant.mode, f"the mode {variant.mode}")


def _amount(value: float) -> str:
    """To three digits, as the rest is noise."""
    if abs(value) >= 1e6:
        return f"{float(f'{value / 1e6:.3g}'):,.10g} million"
    if abs(value) < 10:
        return f"{round(value, 2) + 0.0:.2g}"
    return f"{float(f'{value:.3g}'):,.0f}"


def _with_interval(estimate: Estimate) -> str:
    if not is_known(estimate) or estimate.low == estimate.high:
        return _amount(estimate.value)
    return f"{_amount(estimate.value)} ({_amount(estimate.low)} to {_amount(estimate.high)})"


def _doubt(estimate: Estimate) -> str:
    return "" if estimate.is_clear else ", which is within the noise"


def _saves(saving: Estimate) -> str:
    if saving.value >= 0:
        return f"saves {_with_interval(saving)}"
    return f"costs an extra {_with_interval(-saving)}"


def _saving(value: Value, usual: Variant) -> str:
    name, other = _name(value.variant), _name(value.against)
    last = value.last if value.mean.value >= 0 else -value.last
    enrolled = f", with {100 * value.variant.enrolled:g} % enrolled" * (value.variant.enrolled < 1)
    sentence = f"{name[0].upper()}{name[1:]} {_saves(value.mean)} a year for each "
    sentence += f"enrolled car against {other}{enrolled}{_doubt(value.mean)}."
    if value.against == usual and value.last != value.mean and value.mean.is_clear:
        sentence += f" For the last car, that is {_with_interval(last)}{_doubt(last)}."
    return sentence


def _caveats(value: Value) -> Iterator[str]:
    if abs(value.of_penalties) > _MUCH_OF_IT * abs(
        value.of_penalties + value.without_penalties.value
    ):
        yield (
            "Penalties for shortfalls weigh heavily in it. Without them, it "
            f"{_saves(value.without_penalties)}."
        )


def _effects(year: Year, other: Year) -> str:
    """Only those that are beyond the sampling error get a number."""
    clear, unclear = [], []
    for figure, (name, unit) in _EFFECTS.items():
        less = saved(figure, [year], [other])
        if math.isnan(less.value) or less.low == less.high == 0:
            continue
        if less.is_clear:
            way = "falls" if less.value > 0 else "rises"
            clear.append(f"{name} {way} by {_amount(abs(less.value))} {unit}")
        else:
            unclear.append(name)
    before, after = (f"{one.further['peak_mw']:,.0f}" for one in (other, year))
    peak = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    words = _listed([*clear, f"the peak {peak} MW"])
    sentence = f"{words[0].upper()}{words[1:]}."
    return (
        f"{sentence} Any change in {_listed(unclear)} is within the noise." if unclear else sentence
    )


def _who_gains(value: Value, years: Mapping[Variant, Year]) -> Iterator[str]:
    own, other = years[value.variant].settlement, years[value.against].settlement
    if own is None or other is None:
        return
    before, after = (
        one.groupby("party", observed=True)[["net_cost", "scarcity"]].sum() for one in (other, own)
    )
    gains = before.sub(after, fill_value=0).drop(index="shortfalls", errors="ignore")
    apart = gains["net_cost"] - gains["scarcity"]
    words = [
        f"{_ONE_PARTY.get(party, party)} {'gain' if gain > 0 else 'lose'}"
        f"{'s' * (party in _ONE_PARTY)} {_amount(abs(gain))}"
        for party, gain in apart.sort_values(ascending=False).items()
        if abs(gain) > 0.01 * abs(apart).max()
    ]
    if not words:
        return
    sentence = f"At the prices of these runs, {_listed(words)} a year from {_name(value.variant)}."
    if (scarce := abs(gains["scarcity"]).max()) > 0.01 * abs(apart).max():
        sentence += (
            f" That leaves out scarcity prices, which move up to {_amount(scarce)} more, and "
            "which a few hours decide."
        )
    yield sentence


def _basis(year: Year) -> str:
    run = year.run
    if "policy" not in run:
        words = "The year is the case's one day, repeated, so it has no seasons."
        if year.fresh is not None:
            return f"{words} Savings are on {year.fresh.samples:,} fresh scenarios."
        if run["kept"] < run["samples"]:
            return f"{words} Reduced scenarios misjudge savings, so check them with --fresh 1000."
        return words
    if chosen := run["chosen"]:
        weeks = _listed([f"{week} (for {weight:.1f})" for week, weight in chosen.items()])
        return f"The year is scaled from the week{'s' * (len(chosen) > 1)} {weeks}."
    scaled = ", and are scaled to a year" * (run["days"] not in (365, 366))
    return f"{run['days']:,} days were simulated{scaled}."


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))
