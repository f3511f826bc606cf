"""Figures, explorers and tables: the only part of the package that draws."""

from .notebook.explorer import explore
from .notebook.style import use_style
from .notebook.tables import table

__all__ = ["explore", "table", "use_style"]
