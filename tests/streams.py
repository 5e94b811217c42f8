"""Runs `gr-ris desk`, `transmit` and `receive` as three processes, and streams data over them.

`./run python tests/streams.py` prints the figures in docs/reference/two-ends.md. It takes a quarter
of an hour.
"""

import contextlib
import ctypes
import json
import os
import select
import signal
import socket
import struct
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from support import GR_RIS, started

BOARD = ["--board", "opensourceris", "--frequency", 5.5e9]
_STAMP = struct.Struct(">Id")


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


class Host:
    """This machine or, with a `name`, one of its network namespaces."""

    def __init__(self, name=None, address="127.0.0.1"):
        self.name, self.address = name, address
        self.prefix = ["ip", "netns", "exec", name] if name else []

    def udp_socket(self):
        def made():  # A socket stays in the namespace of the thread that made it.
            if self.name:
                with Path("/run/netns", self.name).open() as namespace:
                    assert ctypes.CDLL(None).setns(namespace.fileno(), 0) == 0
            return socket.socket(type=socket.SOCK_DGRAM)

        with ThreadPoolExecutor(1) as thread:
            return thread.submit(made).result()


HERE = Host()


@contextlib.contextmanager
def lossy_hosts(percent):
    """Yields two namespaces whose link loses this share of its packets in each direction."""
    hosts = [Host(f"ris-{os.getpid()}-{k}", f"10.77.0.{k}") for k in (1, 2)]
    rule = f'iifname "wire" numgen random mod 100 < {percent} drop'
    table = f"table ip loss {{ chain in {{ type filter hook input priority 0; {rule}; }}; }}"

    def ip(words, **options):
        subprocess.run(["ip", *words.split()], check=True, timeout=20, text=True, **options)

    with contextlib.ExitStack() as stack:
        for host in hosts:
            ip(f"netns add {host.name}")
            stack.callback(ip, f"netns delete {host.name}")
        ip(f"-n {hosts[0].name} link add wire type veth peer name wire netns {hosts[1].name}")
        for host in hosts:
            ip(f"-n {host.name} address add {host.address}/24 dev wire")
            for device in ("lo", "wire"):
                ip(f"-n {host.name} link set {device} up")
            ip(f"netns exec {host.name} nft -f -", input=table)
        yield hosts


class Command:
    """A gr-ris process, which is killed if it is still running when `stack` closes."""

    def __init__(self, stack, words, host=HERE):
        self._said = stack.enter_context(tempfile.TemporaryFile()).fileno()  # noqa: SIM115
        command = [*host.prefix, "env", "PYTHONFAULTHANDLER=1", *GR_RIS, *words, "--json"]
        self.process = stack.enter_context(
            started(command, stdout=subprocess.PIPE, stderr=self._said)
        )

    @property
    def said(self):
        return os.pread(self._said, 1 << 20, 0).decode()

    @property
    def megabytes(self):
        return psutil.Process(self.process.pid).memory_info().rss / 1e6

    def result(self, status=0):
        """Waits for the end, and returns what the command printed."""
        try:
            printed, _ = self.process.communicate(timeout=60)
        except subprocess.TimeoutExpired:
            self.process.send_signal(signal.SIGABRT)  # It then prints where its threads are stuck.
            printed, _ = self.process.communicate(timeout=10)
        assert self.process.returncode == status, self.said
        return json.loads(printed)

    def stopped(self, status=0):
        self.process.send_signal(signal.SIGINT)
        return self.result(status)

    def kill(self):
        self.process.kill()
        self.process.wait()


class Room(contextlib.ExitStack):
    """Runs `gr-ris desk` to emulate the hardware, and starts a transmitter and receiver on it."""

    def __init__(self, scheme, carrier, scene=(), controller="sequencer://virtual", hosts=None):
        super().__init__()
        self.hosts = hosts or (HERE, HERE)
        self.return_link = ["--return-link", f"tcp://{self.hosts[1].address}:{free_port()}"]
        self._scheme, self._scene = [*scheme.split(), *BOARD, "--carrier", carrier], scene
        self._carrier, self._controller = carrier, controller

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            words = ["desk", *self._scheme, *self._scene, "--controller", self._controller]
            self.desk = Command(stack, words)
            line = self.desk.process.stdout.readline()
            assert line, self.desk.said
            self.addresses = json.loads(line)
            stack.callback(self.desk.process.wait, 20)
            # SIGTERM, unlike SIGKILL, lets the desk remove its socket.
            stack.callback(self.desk.process.terminate)
            self.push(stack.pop_all())
        return self

    def transmit(self, *flags):
        hardware = ["--controller", self.addresses["controller"]]
        hardware += ["--usrp", self.addresses["usrp"]] * (self._carrier == "own")
        return Command(self, ["transmit", *self._scheme, *hardware, *flags], self.hosts[0])

    def receive(self, *flags):
        words = ["receive", "--radio", self.addresses["radio"], "--scheme", *self._scheme]
        return Command(self, [*words, *flags], self.hosts[1])


class Traffic:
    """Sends `rate` datagrams of `size` bytes a second to `input`, and collects them at `output`.

    `arrivals` has each datagram's number, its time of sending and its time of arrival. `wrong`
    counts the datagrams that arrived corrupted.
    """

    def __init__(self, size, rate, hosts=(HERE, HERE)):
        self._size, self._rate, self._stopped = size, rate, threading.Event()
        self._near, self._far = (host.udp_socket() for host in hosts)
        self._far.bind(("127.0.0.1", 0))
        self.ports = free_port(socket.SOCK_DGRAM), self._far.getsockname()[1]
        self.input, self.output = (f"udp://127.0.0.1:{port}" for port in self.ports)
        self.sent_at, self.arrivals, self.wrong = [], [], 0
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopped.set()
        self._thread.join()
        self._near.close()
        self._far.close()

    def _datagram(self, number):
        filling = np.random.default_rng(number).bytes(self._size - _STAMP.size)
        return _STAMP.pack(number, self.sent_at[number]) + filling

    def _run(self):
        start = time.monotonic()
        while not self._stopped.is_set():
            wait = start + len(self.sent_at) / self._rate - time.monotonic()
            if select.select([self._far], [], [], max(wait, 0))[0]:
                number, sent_at = _STAMP.unpack_from(datagram := self._far.recv(1 << 16))
                self.wrong += number >= len(self.sent_at) or datagram != self._datagram(number)
                self.arrivals.append((number, sent_at, time.monotonic()))
            else:
                self.sent_at.append(time.monotonic())
                self._near.sendto(
                    self._datagram(len(self.sent_at) - 1), ("127.0.0.1", self.ports[0])
                )

    def seconds_until_it_flows(self):
        """Waits until a datagram sent after this call arrives, and returns the seconds waited."""
        now = time.monotonic()
        wait_for(lambda: self.arrivals and self.arrivals[-1][1] > now)
        return time.monotonic() - now

    def measured(self, seconds):
        """Returns the share that arrives, the median delay and the bit rate over `seconds`."""
        start = time.monotonic()
        time.sleep(seconds)
        self.seconds_until_it_flows()
        numbers, sent_at, came_at = np.transpose(self.arrivals)
        assert self.wrong == 0
        assert np.all(np.diff(numbers) > 0)

        def within(times):
            return (start <= np.array(times)) & (np.array(times) < start + seconds)

        share = within(sent_at).sum() / within(self.sent_at).sum()
        delay = np.median((came_at - sent_at)[within(sent_at)])
        return share, delay, 8 * self._size * within(came_at).sum() / seconds


@contextlib.contextmanager
def streaming(room, size, rate):
    """Yields the traffic and both ends, once the stream flows."""
    with Traffic(size, rate, room.hosts) as traffic:
        receiver = room.receive("--output", traffic.output, *room.return_link)
        transmitter = room.transmit("--input", traffic.input, *room.return_link)
        traffic.seconds_until_it_flows()
        yield traffic, transmitter, receiver


def file_rate(room, size=150_000):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_bytes(np.random.default_rng(0).bytes(size))
        receiver = room.receive("--output", Path(folder, "out"), *room.return_link)
        seconds = room.transmit("--input", Path(folder, "in"), *room.return_link).result()[
            "seconds"
        ]
        receiver.result()
        return 8 * size / seconds


def print_row(scheme, carrier):
    with Room(scheme, carrier) as room, streaming(room, 40, 50) as (traffic, *_):
        share, delay, _ = traffic.measured(30)
    with Room(scheme, carrier) as room:
        whole = file_rate(room, 500_000)
        with streaming(room, 1316, 30) as (traffic, *_):
            rate = traffic.measured(30)[2]
    print(
        f"| `{scheme}` | {carrier} | {share:.1%} | {delay:.2f} s |",
        f"{rate / 1e3:.0f} kbit/s | {whole / 1e3:.0f} kbit/s |",
    )


def print_long_run():
    with Room("qam --bits 4", "external") as room, streaming(room, 1316, 10) as (traffic, *ends):
        for minutes in (1, 9):
            share, delay, _ = traffic.measured(60 * minutes)
            sizes = [round(each.megabytes, 1) for each in (room.desk, *ends)]
            print(
                f"{minutes} min: {share:.2%} arrived after {delay:.2f} s, in {sizes} MB", flush=True
            )


if __name__ == "__main__":
    print_row("qam --bits 4", "external")
    print_row("qrm --ris-bits 2", "own")
    print_long_run()
