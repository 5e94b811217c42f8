"""Serial ports, with errors that say what to do."""

import contextlib
import errno
from collections.abc import Iterator
from typing import Any
from urllib.parse import SplitResult, unquote

BAUD = 115_200
_ADVICE = {
    errno.ENOENT: "there is no such port: is the board plugged in?",
    errno.EACCES: "permission denied: join the group dialout, and log in again",
    errno.EBUSY: "it is busy: another program has it open",
    errno.EAGAIN: "it is busy: another program has it open",
}


def wire_seconds(count: int, baud: int = BAUD) -> float:
    """Returns the seconds needed to send `count` bytes, including their start and stop bits."""
    return 10 * count / baud


def port_path(url: SplitResult, scheme: str) -> str:
    """Returns the path of the serial port that a controller's URL names."""
    if url.netloc or not url.path:
        raise ValueError(f"`controller` needs the port's path, as in {scheme}:///dev/ttyUSB0")
    return unquote(url.path)


def open_port(name: str, timeout: float, baud: int = BAUD) -> Any:
    """Opens a serial port, given a device path or a pyserial URL such as socket://HOST:PORT."""
    import serial

    try:
        return serial.serial_for_url(name, baud, timeout=timeout, write_timeout=2, exclusive=True)
    except serial.SerialException as error:
        reason = _ADVICE.get(error.errno or 0, error)
        raise ConnectionError(f"cannot open {name}: {reason}") from None


def ask_for_low_latency(port: Any) -> bool:
    """Asks a USB serial adapter to pass replies on at once, and returns whether it agreed.

    An FTDI chip otherwise holds a short reply for up to 16 ms.
    """
    try:
        port.set_low_latency_mode(True)
    except (AttributeError, NotImplementedError, OSError, ValueError):
        # Network ports, pseudo-terminals and other operating systems do not support this mode.
        return False
    return True


@contextlib.contextmanager
def port_watched(name: str) -> Iterator[None]:
    """Turns an I/O error in the `with` block into a ConnectionError that names the port."""
    import termios

    try:
        yield
    except (OSError, termios.error) as error:
        raise ConnectionError(f"lost {name}: was it unplugged? ({error})") from None
