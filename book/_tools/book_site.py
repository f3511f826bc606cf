"""The Sphinx extension of this book."""

import os


def setup(app):
    # The notebooks' kernels inherit this, and their explorers then draw every frame.
    os.environ["BATHTUB_FRAMES"] = "1"
    return {"parallel_read_safe": True}
