"""Figures, explorers and tables: the only part of the package that draws."""

from .notebook.explorer import explore
from .notebook.style import use_style
from .notebook.tables import source, table

__all__ = ["explore", "source", "table", "use_style"]
