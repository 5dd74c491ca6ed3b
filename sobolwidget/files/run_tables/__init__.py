"""Tables of runs for a model outside Python: points out, outputs back in."""

from .parts import Part, read_parts
from .points import write_points

__all__ = ["Part", "read_parts", "write_points"]
