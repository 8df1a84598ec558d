"""The dashboard stays on loopback, and is reached from elsewhere through ssh."""

import getpass
import socket
from urllib.parse import urlparse

LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8787


def dashboard_address() -> str:
    with socket.socket() as probe:
        try:
            probe.bind((LOOPBACK, _USUAL_PORT))
        except OSError:
            return f"{LOOPBACK}:0"
    return f"{LOOPBACK}:{_USUAL_PORT}"


def tunnel(link: str) -> str:
    port = urlparse(link).port
    return f"ssh -N -L {port}:{LOOPBACK}:{port} {getpass.getuser()}@{socket.gethostname()}"
