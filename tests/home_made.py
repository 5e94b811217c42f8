"""Mocks of the firmware of three home-made boards. They share no code with the driver."""

import os
import re
import struct

import numpy as np

from mocks import SerialMock, ServerMock
from support import ROOT

ARDUINO = (ROOT / "examples/lab-board.toml").read_text()
VOLTS = ["0.00", "1.50", "2.25", "3.00", "4.75", "12.00"]
VARACTORS = f"""
rows = 6
columns = 8
frequency = 5.8e9
states = [0.9, [0.4, 0.7], [-0.3, 0.6], -0.7, [-0.4, -0.7], [0.5, -0.75]]
order = "columns"
gain_db = -4

[command]
send = "BIAS {{values}}\\r\\n"
values = {VOLTS}
separator = " "
reply = "done"
"""
SHUFFLED = np.random.default_rng(5).permutation(60)
FRAMES = f"""
rows = 6
columns = 10
frequency = 5.8e9
states = [1, -1]
order = {SHUFFLED.tolist()}

[command]
baud = 921600
send = [0xAA, 0x55, 8, "{{bits}}", "{{checksum}}"]
bit_order = "little"
checksum = "crc16-modbus"
checksum_from = 2
reply = [0x06]
"""


class Board:
    """A mock board. `grid` holds its states, and `on_switch` gets each new grid, flattened."""

    def on_switch(self, states):
        pass

    def show(self, grid):
        self.grid = grid
        self.on_switch(grid.ravel())


class Arduino(Board, SerialMock):
    text = ARDUINO

    def __init__(self):
        super().__init__(self.obey)
        self.url = f"serial://{self.path}"

    def obey(self, line):
        if not re.fullmatch(rb"SET [0-3]{100}", line):
            return b"NOT OK\r\n"
        rows = [[digit - 48 for digit in line[4 + 10 * k :][:10]] for k in range(10)]
        grid = np.array([row[::-1] if k % 2 else row for k, row in enumerate(rows)])
        grid[1, 7], grid[4, 2] = 0, 3
        self.show(grid)
        return b"got 100\r\nOK\r\n"


class Varactors(Board, ServerMock):
    text = VARACTORS

    def __init__(self):
        super().__init__(self.obey)
        self.url = f"tcp://{self.address}"

    def serve_client(self, client):
        rest = b""
        while self.ready(client) and (arrived := client.recv(4096)):
            *lines, rest = (rest + arrived).split(b"\r\n")
            client.sendall(b"".join(map(self.reply, lines)))

    def obey(self, line):
        word, *volts = line.decode().split(" ")
        assert word == "BIAS"
        self.show(np.reshape([VOLTS.index(each) for each in volts], (8, 6)).T)
        return b"done\n"


class Frames(Board, SerialMock):
    text = FRAMES

    def __init__(self):
        super().__init__(self.obey)
        self.url = f"serial://{self.path}"

    def serve(self):
        rest = b""
        while self.ready(self.ours):
            rest += os.read(self.ours, 4096)
            while len(rest) >= 13:
                os.write(self.ours, self.reply(rest[:13]))
                rest = rest[13:]
        os.close(self.ours)
        os.close(self.theirs)

    def obey(self, frame):
        # Dividing a Modbus message and its CRC by the CRC polynomial leaves no remainder.
        message, divisor = "".join(f"{byte:08b}"[::-1] for byte in frame[2:]), 0x18005
        remainder = int(message, 2) ^ (0xFFFF << len(message) - 16)
        while remainder.bit_length() > 16:
            remainder ^= divisor << remainder.bit_length() - 17
        if frame[:3] != b"\xaa\x55\x08" or remainder:
            return b"\x15"
        [bits], grid = struct.unpack("<Q", frame[3:11]), np.zeros(60, int)
        grid[SHUFFLED] = [bits >> k & 1 for k in range(60)]
        self.show(grid.reshape(6, 10))
        return b"\x06"


BOARDS = [Arduino, Varactors, Frames]
