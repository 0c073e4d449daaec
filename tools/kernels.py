"""Chapters talk to their Jupyter kernels over socket files, and not over TCP ports.

Jupyter picks free ports, lets go of them, and starts a kernel that binds them a second later. If another
chapter or a test takes one in between, the kernel dies. Neither nbval nor MyST-NB passes on the setting.
"""

import secrets
import tempfile
from pathlib import Path
from typing import Any

import zmq
from jupyter_client.manager import KernelManager

_initialise = KernelManager.__init__


def use_socket_files() -> None:
    if zmq.has("ipc"):
        KernelManager.__init__ = _initialise_with_a_file  # type: ignore[method-assign]


def _initialise_with_a_file(self: KernelManager, *arguments: Any, **options: Any) -> None:
    path = Path(tempfile.gettempdir(), f"kernel-{secrets.token_hex(8)}")
    _initialise(self, *arguments, **{"transport": "ipc", "ip": str(path), **options})
