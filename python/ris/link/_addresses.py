"""The network addresses of a stream and of the return link."""

import socket
from typing import Any
from urllib.parse import urlsplit


def resolved(name: str, url: object, scheme: str) -> tuple[socket.AddressFamily, Any]:
    """Resolves SCHEME://HOST:PORT to an address family and a socket address.

    IPv4 is preferred over IPv6. `name` is the argument's name, for error messages.
    """
    try:
        parts = urlsplit(url if isinstance(url, str) else "")
        host, port = parts.hostname, parts.port
        has_more = parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc
        if parts.scheme != scheme or not host or not port or has_more:
            raise ValueError
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except ValueError:
        raise ValueError(
            f"`{name}` must be {scheme}://HOST:PORT, with a port of 1 to 65535, but is {url!r:.80}"
        ) from None
    except socket.gaierror as error:
        raise ValueError(f"`{name}` names the host {host!r:.80}: {error.strerror}") from None
    family, *_, address = min(found, key=lambda each: each[0])
    return family, address


def cannot_listen(url: str, reason: str | None) -> ConnectionError:
    return ConnectionError(
        f"cannot listen at {url}: {reason}. It must be a free port, at an address of this computer"
    )
