"""Whether anything listens at a scheduler's address. Nothing is sent or read, so the address need not be trusted."""

import socket
from urllib.parse import urlsplit

_SECONDS = 1.0


def is_listening(address: str | None) -> bool | None:
    """False if the connection is refused, which tells of a scheduler that is gone. None if nothing tells."""
    try:
        parts = urlsplit(address or "")
        if parts.scheme not in ("tcp", "tls") or not parts.hostname or not parts.port:
            return None
        socket.create_connection((parts.hostname, parts.port), _SECONDS).close()
    except ConnectionRefusedError:
        return False
    except (OSError, ValueError):
        return None
    return True
