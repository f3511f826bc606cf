"""Settings that the chapters under nbval share with the tests."""

import os

import private_sockets  # noqa: F401  For the chapters' kernels.

# pytest runs several processes at once, whose threads would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

PATIENCE = 600  # Seconds. A slow machine is no error.


def pytest_itemcollected(item):
    if hasattr(item, "output_timeout"):  # nbval has no option for this one.
        item.output_timeout = PATIENCE
