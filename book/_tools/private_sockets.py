"""Importing this gives each Jupyter kernel sockets of its own name, in place of TCP ports.

Jupyter picks free ports, and the kernel binds them a moment later. If several kernels start at
once, two may be given the same port, and one of them dies. Neither MyST-NB nor nbval passes
settings on to Jupyter, so the default itself is changed.
"""

import sys
from functools import wraps
from uuid import uuid4

from jupyter_client import KernelManager

_on_ports = KernelManager.__init__


@wraps(_on_ports)
def _on_named_sockets(self, **settings):
    # Linux keeps a name with "@" out of the file system, so no folder's path can be too long.
    _on_ports(self, **{"transport": "ipc", "ip": f"@kernel-{uuid4().hex}"} | settings)


if sys.platform == "linux":
    KernelManager.__init__ = _on_named_sockets
