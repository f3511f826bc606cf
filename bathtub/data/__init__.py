"""The files that the chapters read. They come with the package, so a notebook runs anywhere."""

from .files import benchmark, street_grid

__all__ = ["benchmark", "street_grid"]
