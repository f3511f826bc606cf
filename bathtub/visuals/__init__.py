"""Figures, explorers and tables: the only part of the package that draws."""

from bathtub.visuals.explorer import explore
from bathtub.visuals.style import use_style
from bathtub.visuals.tables import source, table

__all__ = ["explore", "source", "table", "use_style"]
