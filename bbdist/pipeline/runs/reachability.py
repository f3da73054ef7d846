"""Whether a scheduler and its dashboard are there."""

import socket
from contextlib import closing
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from urllib.parse import urlsplit

_SECONDS = 1.0


def is_listening(address: str | None) -> bool | None:
    """False if the connection is refused, which tells of a scheduler that is gone. None if nothing tells.

    Nothing is sent or read, so the address need not be trusted.
    """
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


def is_page_missing(url: str) -> bool:
    """dask gives a link also for a scheduler without a dashboard. Behind a firewall or a proxy, nothing tells."""
    parts = urlsplit(url)
    if parts.scheme != "http":
        return False
    try:
        with closing(HTTPConnection(parts.netloc, timeout=_SECONDS)) as connection:
            connection.request("GET", parts.path)
            return connection.getresponse().status == HTTPStatus.NOT_FOUND
    except (OSError, HTTPException) as error:
        return isinstance(error, ConnectionRefusedError)
