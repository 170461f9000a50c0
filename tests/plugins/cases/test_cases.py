import pytest

import ucev


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["v2g", "tariff"])
def test_the_shipped_example(mode, tmp_path, caplog):
    result = ucev.solve("three-towns", mode=mode, gap=0.02)
    assert result.status == "optimal"
    result.save(tmp_path)
    assert ucev.verify(tmp_path) == [] and not caplog.text
    figures = {file.stem.removeprefix("figure-") for file in tmp_path.glob("*.svg")}
    assert figures >= {
        "renewables",
        "storage",
        "flows",
        "risk",
        "battery-wear",
        "ev-reserve",
        "sites",
        "v2g-share",
    }
