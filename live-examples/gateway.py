"""The controller's program for gateway.toml: what one serial module receives, the other sends."""

import contextlib
from pathlib import Path

from x2xsim_live import Simulator

OTHER = {"upstream": "downstream", "downstream": "upstream"}


def task_cycle(simulator: Simulator) -> None:
    for module, messages in simulator(step=1).get("received", {}).items():
        for message in messages:
            simulator(send=OTHER[module], hex=message)


def main() -> None:
    scenario = Path(__file__).with_name("gateway.toml")
    with Simulator(scenario, "--speed", "1") as simulator:
        while True:
            task_cycle(simulator)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
