"""Tables of runs for a model outside Python: points out, outputs back in."""

from .parts import OutputFile, read_parts
from .points import write_points

__all__ = ["OutputFile", "read_parts", "write_points"]
