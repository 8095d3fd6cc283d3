"""The controller's end of a Flatstream, for `x2xsim run --driver` and `x2xsim fuzz --driver`.

It needs only the standard library: python3 flatstream.py
"""

import json
import sys
from collections import deque

SYNC = 0x08  # SyncBit or SyncAck, in a half of a sequence register
COUNTER = 0x07
LENGTH = 0x3F  # the fields of a control byte
NEXT_CB_POS = 0x40
MESSAGE_END = 0x80


class Sender:
    """The output direction. A message stays in the queue until its last sequence is acknowledged."""

    def __init__(self, mtu: int, forward: int, mode: int, round_trip: int, pace: int) -> None:
        self.mtu = mtu
        self.forward = forward
        self.multi_segment = bool(mode & 1)
        self.large_segments = bool(mode & 2)
        self.round_trip = round_trip
        self.pace = pace  # cycles that a sequence stays on the MTU; above 1 if a bus is slower
        self.queue: deque[bytes] = deque()
        self.resynchronise()

    def resynchronise(self) -> None:
        """Starts the handshake. The unconfirmed messages follow it, from their first byte."""
        self.shown = 0
        self.data = bytes(self.mtu)
        self.synchronised = False
        self.acknowledged = 1
        # The unacknowledged sequences, each with the number of messages that end in it.
        self.window: deque[tuple[bytes, int]] = deque()
        self.repeated = 0  # how many of them have been on the MTU since it last went back
        self.age = self.pace  # cycles since it last put one there
        self.message = 0  # how far the queue is cut into sequences
        self.offset = 0
        self.segment_left = 0

    def cycle(self, mirror: int) -> None:
        if not self.synchronised:
            self.handshake(mirror)
            return
        newly = (mirror - self.acknowledged) & COUNTER
        if not mirror & SYNC or newly > len(self.window):
            self.resynchronise()
            return
        self.transmit()
        # An acknowledgment covers all sequences before it.
        for _ in range(newly):
            _, messages_ended = self.window.popleft()
            for _ in range(messages_ended):
                self.queue.popleft()
            self.message -= messages_ended
        self.acknowledged = (self.acknowledged + newly) & COUNTER
        self.repeated = max(self.repeated - newly, 0)

    def handshake(self, mirror: int) -> None:
        """Shows 0, then 1, then SyncBit, each once the one before is mirrored."""
        steps = [0, 1, SYNC | 1]
        step = steps.index(self.shown)
        if mirror == self.shown:
            self.synchronised = step == 2
            self.shown = steps[min(step + 1, 2)]
        elif step > 0 and mirror != steps[step - 1]:
            self.shown = 0

    def transmit(self) -> None:
        self.age += 1
        if self.age < self.pace:
            return
        if self.window and self.age >= self.round_trip:
            self.repeated = 0
        if self.repeated == len(self.window):
            if len(self.window) >= self.forward or self.message == len(self.queue):
                return
            self.window.append(self.cut())
        self.data, _ = self.window[self.repeated]
        self.repeated += 1
        self.shown = SYNC | (self.acknowledged + self.repeated) & COUNTER
        self.age = 0

    def cut(self) -> tuple[bytes, int]:
        """The next sequence, and how many messages end in it."""
        sequence = bytearray()
        ended = 0
        while self.message < len(self.queue) and len(sequence) < self.mtu:
            rest = self.queue[self.message][self.offset :]
            if self.segment_left == 0:
                limit = LENGTH if self.large_segments else self.mtu - len(sequence) - 1
                if limit == 0:
                    break
                self.segment_left = min(len(rest), limit)
                control = self.segment_left | (NEXT_CB_POS if self.multi_segment else 0)
                sequence.append(control | (MESSAGE_END if self.segment_left == len(rest) else 0))
            count = min(self.segment_left, self.mtu - len(sequence))
            sequence += rest[:count]
            self.segment_left -= count
            self.offset += count
            if count == len(rest):
                self.message += 1
                self.offset = 0
                ended += 1
            if not self.multi_segment:
                break
        return bytes(sequence).ljust(self.mtu, b"\0"), ended


class Receiver:
    """The input direction. It reads all four framing modes."""

    def __init__(self) -> None:
        self.mirror = 0
        self.armed = False  # whether it has seen SyncBit at 0, so that it cannot join mid-message
        self.control = 0  # of an unfinished segment, with the length that is still to come
        self.message = bytearray()

    def cycle(self, shown: int, data: bytes) -> list[bytes]:
        """Returns the messages that are complete."""
        if not shown & SYNC:
            self.mirror = shown
            self.armed = True
            self.control = 0
            self.message.clear()
            return []
        if not self.armed:
            return []
        self.mirror |= SYNC
        if (shown - self.mirror) & COUNTER != 1:
            return []
        self.mirror = shown
        return self.take(data)

    def take(self, data: bytes) -> list[bytes]:
        complete = []
        while data:
            if self.control == 0:
                self.control, data = data[0], data[1:]
            count = min(self.control & LENGTH, len(data))
            self.message += data[:count]
            self.control -= count
            if self.control & LENGTH:
                break
            if self.control & MESSAGE_END and self.message:
                complete.append(bytes(self.message))
                self.message.clear()
            data = data[count:] if self.control & NEXT_CB_POS else b""
            self.control = 0
        return complete


def main() -> None:
    """Answers each line of JSON on standard input with one on standard output."""
    sender, receiver = Sender(7, 1, 0, 5, 1), Receiver()
    for line in sys.stdin:
        request = json.loads(line)
        if start := request.get("start"):
            keys = ["output_mtu", "forward", "mode", "round_trip"]
            mtu, forward, mode, round_trip = (start[key] for key in keys)
            sender = Sender(mtu, forward, mode, round_trip, start.get("pace", 1))
            receiver = Receiver()
            print("{}", flush=True)
            continue
        image = bytes.fromhex(request["input"])
        sender.queue.extend(bytes.fromhex(message) for message in request["send"])
        received: list[bytes] = []
        if request["module_ok"]:
            received = receiver.cycle(image[0] & 0x0F, image[1:])
            sender.cycle(image[0] >> 4)
        else:
            receiver = Receiver()
            sender.resynchronise()
        output = bytes([receiver.mirror << 4 | sender.shown]) + sender.data
        answer = {"output": output.hex(), "received": [message.hex() for message in received]}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
