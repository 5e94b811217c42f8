"""Controllers that follow a script, and share no code with the emulators."""

import contextlib
import os
import pty
import select
import socket
import threading
import tty


class Mock:
    """A mock controller, which records every command in `heard`.

    `answer(command)` returns the reply, or None for no reply.
    """

    def __init__(self, answer):
        self.answer, self.heard, self.open = answer, [], True
        self.thread = threading.Thread(target=self.serve, daemon=True)
        self.thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()

    def unplug(self):
        self.open = False
        self.thread.join()

    def ready(self, source):
        while self.open and not select.select([source], [], [], 0.02)[0]:
            pass
        return self.open

    def reply(self, command):
        self.heard.append(command)
        return self.answer(command) or b""


class SerialMock(Mock):
    def __init__(self, answer=lambda _: b"#OK\n"):
        self.ours, self.theirs = pty.openpty()
        tty.setraw(self.theirs)
        self.path = os.ttyname(self.theirs)
        self.url = f"opensourceris://{self.path}"
        super().__init__(answer)

    def serve(self):
        rest = b""
        while self.ready(self.ours):
            *lines, rest = (rest + os.read(self.ours, 4096)).split(b"\n")
            for line in filter(None, lines):
                os.write(self.ours, self.reply(line))
        os.close(self.ours)
        os.close(self.theirs)


class ServerMock(Mock):
    """A mock on a free loopback `port`, which passes one client at a time to `serve_client`."""

    def __init__(self, answer):
        self.server = socket.create_server(("127.0.0.1", 0))
        self.port = self.server.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        super().__init__(answer)

    def serve(self):
        with self.server:
            while self.ready(self.server):
                with contextlib.suppress(OSError), self.server.accept()[0] as client:
                    self.serve_client(client)


class TcpMock(ServerMock):
    """A mock OpenRIS board. It takes each read as one command, and hangs up after replying "b"."""

    def __init__(self, answer=lambda _: b"a"):
        super().__init__(answer)
        self.url = f"openris://{self.address}"

    def serve_client(self, client):
        while self.ready(client) and (command := client.recv(1 << 16)):
            client.sendall(reply := self.reply(command))
            if reply == b"b":
                break


def in_turn(*replies):
    """Returns an `answer` function that gives these replies in turn, and then repeats the last."""
    queue = list(replies)
    return lambda _: queue.pop(0) if len(queue) > 1 else queue[0]


class PinsMock:
    """A mock of the `uhd.usrp_sink` methods that the GPIO driver calls."""

    def __init__(self, model="B210", banks=("FP0", "RXA")):
        self.writes, self.time, self.model, self.banks = [], None, model, banks

    def get_usrp_info(self, _):
        return {"mboard_id": self.model}

    def get_gpio_banks(self, _):
        return self.banks

    def set_command_time(self, when, _):
        self.time = when.get_real_secs()

    def clear_command_time(self, _):
        self.time = None

    def set_gpio_attr(self, bank, attribute, value, mask, _):
        self.writes.append((bank, attribute, value, mask, self.time))
