"""Moving arrays of times between a zone's clock and UTC. Times are seconds from 1970."""

import datetime
import zoneinfo
from collections.abc import Callable

import numpy as np

from ucev.common.arrays import Array
from ucev.common.clock import checkpoint
from ucev.tables.times import DAY_S, EPOCH

_QUARTER_HOUR_S = 900


def to_local(utc_s: Array, zone: str) -> Array:
    """What the clock of an IANA zone shows at these instants."""
    place = zoneinfo.ZoneInfo(zone)

    def in_zone(moment: datetime.datetime) -> datetime.datetime:
        return moment.replace(tzinfo=datetime.UTC).astimezone(place)

    return np.asarray(utc_s + _offsets_s(utc_s, in_zone))


def to_utc(local_s: Array, zone: str, fold: int = 0) -> Array:
    """The instants of these local times. `fold` 1 takes the second pass of a repeated hour."""
    place = zoneinfo.ZoneInfo(zone)

    def in_zone(moment: datetime.datetime) -> datetime.datetime:
        return moment.replace(tzinfo=place, fold=fold)

    return np.asarray(local_s - _offsets_s(local_s, in_zone))


def _offsets_s(seconds: Array, in_zone: Callable[[datetime.datetime], datetime.datetime]) -> Array:
    """Looked up for each day's two ends; and for each quarter hour on days where those differ."""

    def look_up(moments_s: Array) -> Array:
        checkpoint()
        different_s, positions = np.unique(moments_s, return_inverse=True)
        moments = [in_zone(EPOCH + datetime.timedelta(seconds=s)) for s in different_s.tolist()]
        offsets = [moment.utcoffset() or datetime.timedelta() for moment in moments]
        return np.array([offset.total_seconds() for offset in offsets])[positions]

    seconds = np.nan_to_num(seconds)
    midnights_s, day = np.unique(seconds // DAY_S * DAY_S, return_inverse=True)
    at_start_s, at_end_s = look_up(midnights_s), look_up(midnights_s + DAY_S)
    offsets_s, is_changing = at_start_s[day], (at_start_s != at_end_s)[day]
    offsets_s[is_changing] = look_up(seconds[is_changing] // _QUARTER_HOUR_S * _QUARTER_HOUR_S)
    return offsets_s
