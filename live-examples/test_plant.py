"""pytest as the controller's program. Run it with `pytest live-examples`."""

from collections.abc import Iterator
from pathlib import Path

import pytest
from x2xsim_live import Simulator


@pytest.fixture
def plant() -> Iterator[Simulator]:
    with Simulator(Path(__file__).with_name("plant.toml")) as plant:
        plant(step=100)  # The modules start.
        yield plant
    assert plant.summary["failures"] == []


def test_half_scale_at_the_output_is_12_ma_at_the_input(plant: Simulator) -> None:
    answer = plant(write={"ao.AnalogOutput01": 16384}, step=900, read=["ai.AnalogInput01"])
    assert answer["values"]["ai.AnalogInput01"] == pytest.approx(12000, abs=2)


def test_the_level_follows_the_sensor(plant: Simulator) -> None:
    answer = plant(set={"level.current": "17.5mA"}, step=900, read=["ai.AnalogInput02"])
    assert answer["values"]["ai.AnalogInput02"] == pytest.approx(17500, abs=2)


def test_a_message_survives_lost_cycles(plant: Simulator) -> None:
    fault = {"type": "lost-cycle", "for": "2ms"}
    answer = plant(send="com", text="hello", fault=fault, step=100)
    assert answer["received"] == {"com": [b"hello".hex()]}


def test_a_pulled_module_is_noticed(plant: Simulator) -> None:
    fault = {"type": "module-pulled", "module": "ai", "for": "forever"}
    assert plant(fault=fault, step=10, read=["ai.ModuleOk"])["values"] == {"ai.ModuleOk": 0}
