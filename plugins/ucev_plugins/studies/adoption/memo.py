"""The study's answer in a few sentences, and what it rests on."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ucev_plugins.studies.adoption.advice import to_settle
from ucev_plugins.studies.adoption.savings import Estimate, Value, is_known, saved
from ucev_plugins.studies.adoption.variants import Variant, Variants
from ucev_plugins.studies.adoption.years import Year
from ucev_plugins.studies.words import capitalised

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
_MUCH_OF_IT, _CLOSE_TO_THE_PEAK = 0.25, 0.005
_HOW_TO_READ = (
    "Money is in the case's currency. Brackets show the noise: the 95 % sampling error, and an "
    "allowance for commitments that are not quite the best."
)


def sentences(
    variants: Variants, years: Mapping[Variant, Year], values: Sequence[Value]
) -> list[str]:
    """They are about the most cars and the highest enrolment. The tables have the rest."""
    share, enrolments = variants.shares[-1], variants.enrolments
    at_most_cars = [one for one in values if one.variant.share == share]
    shown = [one for one in at_most_cars if one.variant.enrolled == enrolments[-1]]
    usual, none = variants.of(share), years[variants.of(0)]
    cost = -saved("cost", [years[usual]], [none]) / usual.cars
    found = [
        f"With {100 * share:g} % of the cars electric ({usual.cars:,.0f}), {_name(usual)} costs "
        f"the system {_with_interval(cost)} a year for each car. {_effects(years[usual], none)}"
    ]
    for value in shown:
        words = [*_saving(value, usual, names_enrolment=enrolments != [1]), *_caveats(value)]
        if value.against == usual:
            words.append(_effects(years[value.variant], years[usual]))
            words += _with_fewest_enrolled(value, at_most_cars)
        found.append(" ".join(words))
    for value in shown:
        if value.against == usual and value.mean.low > 0:
            found += _who_gains(value, years)
    found += _not_on_fresh(years)
    if unclear := [one for one in values if not one.mean.is_clear]:
        first = [one for one in unclear if one in shown]
        which = "those that are named above" if first and len(first) < len(unclear) else "that"
        found.append(
            f"The study finds {len(values)} saving{'s' * (len(values) > 1)} in all, and the noise "
            f"exceeds {len(unclear)}. "
            + to_settle([one.mean for one in first or unclear], years[usual], which)
        )
    found.append(f"{_HOW_TO_READ} {_basis(years[usual])}")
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


def _saving(value: Value, usual: Variant, *, names_enrolment: bool) -> Iterator[str]:
    name, other = _name(value.variant), _name(value.against)
    enrolled = f", with {100 * value.variant.enrolled:g} % enrolled" * names_enrolment
    yield (
        f"{capitalised(name)} {_saves(value.mean)} a year for each enrolled car against "
        f"{other}{enrolled}{_doubt(value.mean)}."
    )
    says_more = value.last != value.mean and (value.mean.is_clear or value.last.is_clear)
    if value.against == usual and says_more:
        yield f"For the last car that is added, it {_saves(value.last)}{_doubt(value.last)}."


def _with_fewest_enrolled(value: Value, values: Sequence[Value]) -> Iterator[str]:
    modes = (value.variant.mode, value.against.mode)
    alike = [one for one in values if (one.variant.mode, one.against.mode) == modes]
    if (fewest := min(alike, key=lambda one: one.variant.enrolled)) is not value:
        yield (
            f"With only {100 * fewest.variant.enrolled:g} % enrolled, it {_saves(fewest.mean)} "
            f"for each enrolled car{_doubt(fewest.mean)}."
        )


def _caveats(value: Value) -> Iterator[str]:
    if abs(value.of_penalties) > _MUCH_OF_IT * abs(
        value.of_penalties + value.without_penalties.value
    ):
        yield (
            "Penalties for shortfalls weigh heavily in it. Without them, it "
            f"{_saves(value.without_penalties)}."
        )


def _effects(year: Year, other: Year) -> str:
    """Only those that are beyond the sampling error are stated as findings."""
    clear, unclear = [], []
    for figure, (name, unit) in _EFFECTS.items():
        less = saved(figure, [year], [other])
        if math.isnan(less.value) or less.low == less.high == 0:
            continue
        amount = f"{_amount(abs(less.value))} {unit}"
        if less.is_clear:
            clear.append(f"{name} {'falls' if less.value > 0 else 'rises'} by {amount}")
        else:
            unclear.append(f"{name} ({amount} {'less' if less.value > 0 else 'more'})")
    found = [_listed(clear)] if clear else []
    if unclear:
        found.append(f"the noise exceeds the change in {_listed(unclear)}")
    found.append(
        f"the peak load {_peak('peak_mw', year, other)}, and the thermal units' peak "
        f"{_peak('thermal_peak_mw', year, other)}"
    )
    return " ".join(f"{capitalised(words)}." for words in found)


def _peak(figure: str, year: Year, other: Year) -> str:
    before, after = (f"{one.further[figure]:,.0f}" for one in (other, year))
    return f"stays at {after} MW" if before == after else f"goes from {before} to {after} MW"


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
    sentence = (
        f"With {_name(value.variant)} in place of {_name(value.against)}, {_listed(words)} a "
        "year, at the prices of these runs."
    )
    if (scarce := abs(gains["scarcity"]).max()) > 0.01 * abs(apart).max():
        sentence += (
            " Scarcity prices are left out, as a few hours decide them. They would change these "
            f"sums by up to {_amount(scarce)}."
        )
    yield sentence


def _not_on_fresh(years: Mapping[Variant, Year]) -> Iterator[str]:
    failing = [
        one.label for one, year in years.items() if year.fresh and year.fresh.infeasible_chance
    ]
    if failing:
        yield (
            f"Some fresh scenarios break a hard rule with: {'; '.join(failing)}. So these are "
            "compared on the scenarios that were solved, which flatters them."
        )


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
        (first, weight), *others = chosen.items()
        weeks = [f"week {first} stands for {weight:.1f} weeks"]
        weeks += [f"week {week} for {weight:.1f}" for week, weight in others]
        words = f"The year is scaled from chosen weeks: {_listed(weeks)}."
        if (lower := -year.peak_off_by_share) > _CLOSE_TO_THE_PEAK:
            words += f" Their peak load is {100 * lower:.1f} % below that of the whole period."
        return words
    scaled = ", and are scaled to a year" * (run["days"] not in (365, 366))
    return f"{run['days']:,} days were simulated{scaled}."


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))
