"""The paper's four vehicle types, and the commuter. All their figures are assumptions."""

import ucev

_BATTERY = {
    "charge_efficiency": 0.9,
    "discharge_efficiency": 0.9,
    "soc_min": 0.2,
    "soc_max": 1.0,
    "soc_target": 0.9,
}

PRIVATE = ucev.VehicleType(
    "private",
    _BATTERY
    | {
        "vehicles": 40_000,
        "battery_kwh": 45,
        "kwh_per_100km": 15,
        "charge_kw": 3.3,
        "discharge_kw": 3.3,
        # The survey behind this fit is in miles. The literature reads it as km, and so do we.
        "distance_km": {"lognormal": [3.2, 0.88]},
        "stays": [{"arrival_h": {"normal": [17.6, 3.4]}, "departure_h": {"normal": [8.92, 3.24]}}],
    },
    description="Private cars: home from the evening to the morning, at widely varying times.",
)

BUS = ucev.VehicleType(
    "bus",
    _BATTERY
    | {
        "vehicles": 400,
        "battery_kwh": 250,
        "kwh_per_100km": 90,
        "charge_kw": 30,
        "discharge_kw": 30,
        "distance_km": {"normal": [150, 15]},
        "stays": [{"arrival_h": {"normal": [22, 0.5]}, "departure_h": {"normal": [5.5, 0.3]}}],
    },
    description="Buses: in the depot through the night.",
)

OFFICIAL = ucev.VehicleType(
    "official",
    _BATTERY
    | {
        "vehicles": 4_000,
        "battery_kwh": 45,
        "kwh_per_100km": 15,
        "charge_kw": 7,
        "discharge_kw": 7,
        "distance_km": {"lognormal": [3.8, 0.4]},
        "stays": [{"arrival_h": {"normal": [18, 1]}, "departure_h": {"normal": [7.5, 0.5]}}],
    },
    description="Official cars: parked outside office hours.",
)

TAXI = ucev.VehicleType(
    "taxi",
    _BATTERY
    | {
        "vehicles": 250,
        "battery_kwh": 60,
        "kwh_per_100km": 18,
        "charge_kw": 45,
        "distance_km": {"lognormal": [5.7, 0.2]},
        "stays": [
            {"arrival_h": {"uniform": [2, 4]}, "duration_h": 1, "share": 0.5},
            {"arrival_h": {"uniform": [11, 14]}, "duration_h": 1, "share": 0.5},
        ],
    },
    controllable=False,
    description="Taxis: two fast charges a day, on arrival in every mode.",
)


COMMUTER = ucev.VehicleType(
    "commuter",
    _BATTERY
    | {
        "vehicles": 40_000,
        "battery_kwh": 60,
        "kwh_per_100km": 18,
        "charge_kw": 7,
        "discharge_kw": 7,
        "carries_charge": True,
        "distance_km": {"lognormal": [3.5, 0.6]},
        "stays": [
            {
                "place": "work",
                "arrival_h": {"normal": [8.5, 0.75]},
                "departure_h": {"normal": [17, 1]},
                "share": 0.5,
                "weekend": {
                    "place": "home",
                    "arrival_h": 5,
                    "departure_h": {"normal": [12.5, 2]},
                    "share": 0,
                },
            },
            {
                "place": "home",
                "arrival_h": {"normal": [18.25, 1.25]},
                "departure_h": {"normal": [7.5, 0.75]},
                "share": 0.5,
                "weekend": {"arrival_h": {"normal": [17, 2]}, "share": 0.8},
            },
        ],
    },
    description="Commuters: at work by day and at home by night, with one battery for both.",
)


@ucev.hookimpl
def ucev_vehicle_types() -> list[ucev.VehicleType]:
    return [PRIVATE, BUS, OFFICIAL, TAXI, COMMUTER]
