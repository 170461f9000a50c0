"""What the columns and codes of well-known travel surveys mean. A case's own keys win."""

from collections.abc import Mapping

import attrs

import ucev
from ucev_plugins.vehicles.travel.trips.trip_keys import Column


@attrs.frozen
class Survey:
    """A table is taken for it if it has the columns for the start, the end and the distance."""

    name: str
    columns: Mapping[str, Column]
    """Of several headers, those are read that the table has."""
    purposes: Mapping[str, str]
    monday: int
    driver: str | None = None
    """The header of a column that is 1 where the person drives."""

    def present(self, table: ucev.Table, name: str) -> list[int]:
        """The positions of the headers for one of the `COLUMNS`, or for "driver"."""
        headers = (
            (self.driver or "",) if name == "driver" else self.columns.get(name, Column()).names
        )
        joined = [header.joined for header in table.headers]
        wanted = [ucev.Header.of(header).joined for header in headers if header]
        return [joined.index(header) for header in wanted if header in joined]


_NHTS_PURPOSES = {"1": "home", "2": "home", "3": "work"}  # 2 is working from home
_NOT_OF_THE_HOUSEHOLD = 97
SURVEYS = (
    Survey(
        "Mobilität in Deutschland",
        {
            "vehicle": Column(column=("HP_ID", "HP_ID_Reg", "HP_ID_Lok")),
            "start": Column(column="W_SZ"),
            "end": Column(column="W_AZ"),
            "distance": Column(column="wegkm", unit="km"),
            "destination": Column(column="zweck"),
            "weight": Column(column="W_GEW"),
            "weekday": Column(column="ST_WOTAG"),
        },
        purposes={"1": "work", "8": "home"},
        monday=1,
        driver="W_VM_G",
    ),
    Survey(
        "the US National Household Travel Survey",
        {
            "vehicle": Column(column=("HOUSEID", "VEHID"), missing=_NOT_OF_THE_HOUSEHOLD),
            "start": Column(column="STRTTIME", unit="hhmm"),
            "end": Column(column="ENDTIME", unit="hhmm"),
            "distance": Column(column="TRPMILES", unit="miles"),
            "destination": Column(column="WHYTO"),
            "weight": Column(column="WTTRDFIN"),
            "weekday": Column(column="TRAVDAY"),
        },
        purposes=_NHTS_PURPOSES,
        monday=2,
        driver="DRVR_FLG",
    ),
    Survey(
        "the US National Household Travel Survey, as PreREISE names its columns",
        {
            "vehicle": Column(column=("Household", "Vehicle ID"), missing=_NOT_OF_THE_HOUSEHOLD),
            "start": Column(column="Trip start time (HHMM)", unit="hhmm"),
            "end": Column(column="Trip end time (HHMM)", unit="hhmm"),
            "distance": Column(column="Miles traveled", unit="miles"),
            "destination": Column(column="why to"),
            "weight": Column(column="Scaling Factor Applied"),
            "weekday": Column(column="Day of Week"),
        },
        purposes=_NHTS_PURPOSES,
        monday=2,
    ),
)


def survey_of(table: ucev.Table) -> Survey | None:
    """The one that a table comes from, if any."""
    for survey in SURVEYS:
        if all(survey.present(table, name) for name in ("start", "end", "distance")):
            return survey
    return None


def is_of_a_survey(header: ucev.Header) -> bool:
    """Whether any survey has this header."""
    return header.joined in _HEADERS


_HEADERS = {
    ucev.Header.of(header).joined
    for survey in SURVEYS
    for column in survey.columns.values()
    for header in column.names
}
