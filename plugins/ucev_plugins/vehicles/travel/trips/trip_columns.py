"""Which columns of a table of trips hold what."""

import attrs

import ucev
from ucev_plugins.vehicles.travel.trips.surveys import Survey, is_of_a_survey
from ucev_plugins.vehicles.travel.trips.trip_keys import AMOUNTS, COLUMNS, Column, TripKeys

# For each column, ranks of phrases: a header with one of an earlier rank wins.
_PHRASES = {
    "vehicle": (
        ("vehicleid", "vehid", "carid", "vin", "vehiclenumber", "plate"),
        ("vehicle", "car", "van", "ev", "fahrzeug"),
        ("personid", "person", "driverid", "driver", "userid", "user"),
    ),
    "date": (("date", "datum"), ("day",)),
    "start": (("start", "started", "departure", "depart", "dep", "begin", "leave", "abfahrt"),),
    "end": (("end", "ended", "arrival", "arrive", "arr", "stop", "finish", "ankunft"),),
    "energy": (("energy", "kwh", "wh"),),
    "distance": (("distance", "dist", "strecke", "distanz"), ("km", "miles", "mileage", "length")),
    "soc_used": (("deltasoc", "socused", "socdelta"),),
    "soc_left": (("soc",),),
    "destination": (
        ("destination", "dest", "whyto", "ziel"),
        ("purpose", "place", "location", "to"),
    ),
    "weight": (("weight", "gewicht"),),
    "weekday": (("weekday", "dayofweek", "dow", "wochentag"),),
}
_NOT_A_TIME = ("soc", "lat", "latitude", "lon", "longitude", "odometer", "place", "location", "id")
_RULED_OUT = {
    "vehicle": ("type", "model", "class", "count", "miles", "km", "weight", "mass", "age"),
    "date": ("week", "start", "end", "departure", "arrival"),
    "start": (*_NOT_A_TIME, "zone", "km", "purpose", "weekday"),
    "end": (*_NOT_A_TIME, "zone", "km", "purpose", "weekday"),
    "energy": ("per", "100km", "battery", "capacity", "charged", "charging", "price", "cost"),
    "distance": ("per", "100km", "total", "odometer", "speed", "start", "end"),
    "soc_left": ("start", "departure", "initial", "min", "max", "target"),
    "destination": ("lat", "latitude", "lon", "longitude", "origin", "start", "from", "time"),
    "weight": ("kg", "vehicle", "gross"),
}
_TIMES = ("stamp", "date", "time", "number")
_KINDS = {"date": ("date", "stamp"), "start": _TIMES, "end": _TIMES}
_HOUSEHOLDS = ("household", "householdid", "hhid", "houseid")
_WHAT = {"vehicle": "the vehicle", "start": "a trip's start", "end": "a trip's end"}


@attrs.frozen
class Chosen:
    """A column, or several that are read together, and how its numbers are written."""

    positions: list[int]
    keys: Column


def knows(header: ucev.Header) -> bool:
    """Whether tables of trips have such a header, which tells the header row from others."""
    phrases = (phrase for ranks in _PHRASES.values() for rank in ranks for phrase in rank)
    return is_of_a_survey(header) or header.has(*phrases)


def choose(table: ucev.Table, keys: TripKeys, survey: Survey | None) -> dict[str, Chosen]:
    """Those that the keys name, or else the likeliest. Of the `AMOUNTS`, it has exactly one."""
    chosen: dict[str, Chosen] = {}
    named = [name for name in AMOUNTS if (own := keys.column(name)) and own.names]
    for name in COLUMNS:
        is_spare = name in AMOUNTS and (name not in named if named else chosen.keys() & {*AMOUNTS})
        own = keys.column(name)
        if own and not is_spare and (found := _column(table, name, own, survey)).positions:
            chosen[name] = found
        elif name in _WHAT:
            table.only([], _WHAT[name], f"columns.{name}")  # raises, naming the key to set
    if not chosen.keys() & {*AMOUNTS}:
        table.only([], "a trip's distance or energy", "columns.distance")
    return chosen


def _column(table: ucev.Table, name: str, own: Column, survey: Survey | None) -> Chosen:
    positions = [table.named(header, f"columns.{name}") for header in own.names]
    if len(positions) > {"vehicle": len(positions), "start": 2, "end": 2}.get(name, 1):
        raise ucev.InputError(f"{table.path}: columns.{name} names too many columns. Name one.")
    if survey is None:
        return Chosen(positions or _likeliest(table, name), own)
    known = survey.present(table, name)
    if not known or positions not in ([], known):
        return Chosen(positions, own)
    usual = survey.columns[name]
    return Chosen(
        known, attrs.evolve(own, unit=own.unit or usual.unit, missing=own.missing or usual.missing)
    )


def _likeliest(table: ucev.Table, name: str) -> list[int]:
    kinds = _KINDS.get(name, ("number",) if name in (*AMOUNTS, "weight") else ("number", "text"))
    for phrases in _PHRASES[name]:
        found = [
            at
            for at, header in enumerate(table.headers)
            if header.has(*phrases) and not header.has(*_RULED_OUT.get(name, ()))
            if table.kinds[at] in kinds
        ]
        if name in ("start", "end"):
            found = [at for at in found if table.kinds[at] != "number"] or found
            if sorted(table.kinds[at] for at in found) == ["date", "time"]:
                return sorted(found, key=table.kinds.__getitem__)
        if found:
            column = table.only(found, _WHAT.get(name, f"the {name}"), f"columns.{name}")
            households = [at for at, one in enumerate(table.headers) if one.joined in _HOUSEHOLDS]
            return [*households[:1], column] if name == "vehicle" else [column]
    return []
