"""A small client for `x2xsim serve --stdio`. Copy it next to your tests."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any, Self


class Refused(Exception):
    """x2xsim has refused a line, which has changed nothing."""


class Simulator:
    """A run in lock-step. The variable X2XSIM names the program if it is not on the path."""

    def __init__(self, scenario: str | Path, *flags: str) -> None:
        program = os.environ.get("X2XSIM", "x2xsim")
        self._process = subprocess.Popen(
            [program, "serve", str(scenario), "--stdio", "--json", *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
        )
        #: The address or path of each bridge.
        self.places: dict[str, str] = {}
        #: What `x2xsim run --json` would print, once the run has ended.
        self.summary: dict[str, Any] = {}
        self._is_ready = threading.Event()
        self._log = threading.Thread(target=self._follow_log)
        self._log.start()

    def __call__(self, **line: object) -> dict[str, Any]:
        """Sends one line, such as `write={...}, step=10, read=[...]`, and returns its answer."""
        assert self._process.stdin and self._process.stdout
        print(json.dumps(line), file=self._process.stdin, flush=True)
        text = self._process.stdout.readline()
        if not text:
            raise EOFError("x2xsim has ended")
        answer: dict[str, Any] = json.loads(text)
        if "error" in answer:
            raise Refused(answer["error"])
        return answer

    def place(self, bridge: str) -> str:
        """Where programs find a bridge."""
        self._is_ready.wait(timeout=30)
        return self.places[bridge]

    def port(self, bridge: str) -> int:
        """The port that a bridge listens on."""
        return int(self.place(bridge).rpartition(":")[2])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        assert self._process.stdin and self._process.stdout
        with self._process:
            self._process.stdin.close()
            for text in self._process.stdout:
                self.summary = json.loads(text)
            self._log.join()

    def _follow_log(self) -> None:
        assert self._process.stderr
        for text in self._process.stderr:
            sys.stderr.write(text)
            name, found, place = text.strip().partition(" is at ")
            if found:
                self.places[name] = place
            elif name == "ready":
                self._is_ready.set()
        self._is_ready.set()
