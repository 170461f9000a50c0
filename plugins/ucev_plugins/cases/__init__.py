"""The cases that ship with ucev."""

from pathlib import Path

import ucev

_DESCRIPTIONS = {
    "paper": "10 units and four vehicle types, after Ge and Pei.",
    "kazarlis-10": "The 10 units of Kazarlis et al., with no vehicles.",
    "starter": "A small made-up case, which `ucev init` copies.",
    "three-towns": "Made up: a network, renewables, storage, CVaR and every fleet rule.",
    "from-files": "Made-up files as people have them: a load export, units and a charging log.",
    "region": "Made up: a year of sun, wind, four fuels and commuters, for the study adoption.",
    "workplace": "Made up: a sunny region whose drivers come from a travel survey.",
}


@ucev.hookimpl
def ucev_cases() -> list[ucev.ShippedCase]:
    return [
        ucev.ShippedCase(name, Path(__file__).parent / name / "case.toml", description)
        for name, description in _DESCRIPTIONS.items()
    ]
