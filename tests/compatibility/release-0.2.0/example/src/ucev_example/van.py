import ucev

VAN = ucev.VehicleType(
    "van",
    defaults={
        "vehicles": 2000,
        "battery_kwh": 80,
        "kwh_per_100km": 28,
        "charge_kw": 11,
        "discharge_kw": 11,
        "distance_km": {"normal": [110, 25]},
        "stays": [{"arrival_h": {"normal": [17, 1]}, "departure_h": {"normal": [6.5, 0.5]}}],
    },
    description="Delivery vans: on their rounds by day, in the depot overnight.",
)


@ucev.hookimpl
def ucev_vehicle_types() -> list[ucev.VehicleType]:
    return [VAN]
