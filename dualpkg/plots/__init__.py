"""The book's figure style, and the figures that results draw of themselves. All take plain arrays."""

from .figures import band
from .style import COLORS, use_style

__all__ = ["COLORS", "band", "use_style"]
