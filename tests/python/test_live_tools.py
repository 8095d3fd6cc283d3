"""Unmodified tools on the bridges of the live examples. tests/tests/live/tools.rs runs this."""

import json
import os
import re
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import can
import gateway
import hartip
import pytest
import serial
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from x2xsim_live import Simulator

EXAMPLES = Path(gateway.__file__).parent
MANUAL = (EXAMPLES.parent / "docs" / "live.md").read_text(encoding="utf-8")

Live = Callable[..., AbstractContextManager[Simulator]]


@pytest.fixture
def live(tmp_path: Path) -> Live:
    """Runs an example on free ports, and asserts afterwards that its recording replays it."""

    @contextmanager
    def start(name: str, speed: float, serial_type: str = "serial-pty") -> Iterator[Simulator]:
        text = re.sub(r"listen = \d+", "listen = 0", (EXAMPLES / name).read_text())
        scenario, recording = tmp_path / name, str(tmp_path / "recording.toml")
        scenario.write_text(text.replace("serial-pty", serial_type))
        with Simulator(scenario, "--speed", str(speed), "--record", recording) as simulator:
            simulator(step=1000)
            yield simulator
        command = [os.environ["X2XSIM"], "run", recording, "--json"]
        replay = subprocess.run(command, capture_output=True, check=True)
        assert json.loads(replay.stdout) == simulator.summary

    return start


@contextmanager
def program(task_cycle: Callable[[], object]) -> Iterator[None]:
    """Runs the controller's program while the test is busy with a tool."""
    done = threading.Event()

    def run() -> None:
        while not done.is_set():
            task_cycle()

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def receive(simulator: Simulator, module: str, size: int) -> bytes:
    received, deadline = b"", time.monotonic() + 30
    while len(received) < size and time.monotonic() < deadline:
        received += bytes.fromhex("".join(simulator(step=5).get("received", {}).get(module, [])))
    return received


@pytest.mark.parametrize("kind", ["serial-pty", "serial-tcp"])
def test_pyserial_exchanges_every_byte_value(live: Live, kind: str) -> None:
    data = bytes(range(256))
    with live("gateway.toml", 100, kind) as simulator:
        url = ("socket://" if kind == "serial-tcp" else "") + simulator.place("pc")
        for _ in range(2):
            with serial.serial_for_url(url, 19200, parity="E", timeout=10) as port:
                port.write(data)
                assert receive(simulator, "upstream", 256) == data
                simulator(send="upstream", hex=data.hex(), step=300)
                assert port.read(256) == data


@pytest.mark.parametrize("kind", ["serial-pty", "serial-tcp"])
def test_pymodbus_reads_and_writes_a_meter_through_the_controller(live: Live, kind: str) -> None:
    with live("gateway.toml", 1, kind) as simulator:
        if kind == "serial-pty":
            client = ModbusSerialClient(simulator.place("pc"), baudrate=19200, timeout=10)
        else:
            port = simulator.port("pc")
            client = ModbusTcpClient("127.0.0.1", port=port, framer=FramerType.RTU, timeout=10)
        with program(lambda: gateway.task_cycle(simulator)), client:
            assert client.read_holding_registers(0, count=3).registers == [230, 50, 1234]
            assert not client.write_register(1, 60).isError()
            assert client.read_holding_registers(0, count=3).registers == [230, 60, 1234]


def test_python_can_exchanges_frames_with_the_module(live: Live) -> None:
    with (
        live("can.toml", 10) as simulator,
        can.Bus("can0", "socketcand", host="127.0.0.1", port=simulator.port("pc")) as bus,
    ):
        bus.send(can.Message(arbitration_id=0x123, is_extended_id=False, data=b"\xde\xad"))
        bus.send(can.Message(arbitration_id=0x18FEF100, data=b"\x01"))
        bus.send(
            can.Message(arbitration_id=0x123, is_extended_id=False, is_remote_frame=True, dlc=2)
        )
        objects = simulator(step=600)["received"]["can"]
        sensor = (0x181 << 21).to_bytes(4, "little").hex() + "0a0b"
        assert [own for own in objects if own != sensor] == [
            "00006024dead",
            "0188f7c701",
            "020060240000",
        ]

        simulator(send="can", hex="0188f7c7 0102030405060708")
        now = simulator(send="can", hex="00000010", step=50)["time_ns"] / 1e9
        frames = [bus.recv(10) for _ in range(3)]
        assert [(own.arbitration_id, own.is_extended_id, own.data.hex()) for own in frames] == [
            (0x181, False, "0a0b"),
            (0x18FEF100, True, "0102030405060708"),
            (0x080, False, ""),
        ]
        assert now - 0.05 < frames[1].timestamp < frames[2].timestamp < now


@pytest.mark.parametrize("protocol", ["udp", "tcp"])
def test_hartip_reads_the_transmitter_while_the_module_polls_it(live: Live, protocol: str) -> None:
    names = ["ai.PvInput01_01", "ai.PvCountHartRequest01", "ai.PvCountHartTimeout01"]
    with live("hart.toml", 20) as simulator:
        before = simulator(step=4000, read=names)["values"]
        simulator(set={"pressure.pv": 7.5})
        client = hartip.HARTIPClient("127.0.0.1", simulator.port("pc"), protocol, timeout=30)
        with program(lambda: simulator(step=20)), client:
            assert client.read_unique_id().parsed.device_id == 0x0D9143
            for _ in range(3):
                variable = client.read_primary_variable().parsed
                assert (variable.value, variable.unit_code) == (7.5, 7)
            assert client.read_current_and_percent().parsed["current_mA"] == pytest.approx(16)
        after = simulator(read=names)["values"]
    assert (before[names[0]], after[names[0]]) == (5.0, 7.5)
    assert after[names[1]] >= before[names[1]] + 5
    assert after[names[2]] == before[names[2]]


def run_sample(module: str, places: dict[str, object]) -> dict[str, Any]:
    """Runs the manual's sample for a module with this run's addresses, and returns its names."""
    (sample,) = re.findall(rf"```python\n((?:import|from) {module}\b.*?)```", MANUAL, re.DOTALL)
    for shown, own in places.items():
        assert shown in sample
        sample = sample.replace(shown, str(own))
    names: dict[str, Any] = {}
    exec(sample, names)  # noqa: S102
    return names


def test_the_manuals_client_sample(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(EXAMPLES)
    assert run_sample("x2xsim_live", {})["plant"].summary["passed"]


def test_the_manuals_serial_sample(live: Live, tmp_path: Path) -> None:
    other = tmp_path / "tcp.toml"
    other.write_text((EXAMPLES / "gateway.toml").read_text().replace("serial-pty", "serial-tcp"))
    with live("gateway.toml", 100) as pty, Simulator(other) as tcp:
        tcp(step=1000)
        names = run_sample("serial", {"/dev/pts/3": pty.place("pc"), "4001": tcp.port("pc")})
        for simulator, port in [(pty, names["pty"]), (tcp, names["tcp"])]:
            with port:
                port.write(b"Hi")
                assert receive(simulator, "upstream", 2) == b"Hi"


def test_the_manuals_can_sample(live: Live) -> None:
    with live("can.toml", 10) as simulator:
        with program(lambda: simulator(step=20)):
            bus = run_sample("can", {"29536": simulator.port("pc")})["bus"]
        with bus:
            simulator(step=600)
            assert bus.recv(10).arbitration_id == 0x181


def test_the_manuals_hart_sample(live: Live, capsys: pytest.CaptureFixture[str]) -> None:
    with live("hart.toml", 20) as simulator, program(lambda: simulator(step=20)):
        run_sample("hartip", {"5094": simulator.port("pc")})
    assert "5.0" in capsys.readouterr().out
