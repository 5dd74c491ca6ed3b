"""Tables of runs for a model outside Python: points out, outputs back in."""

from .header import Format
from .parts import Part, read_parts
from .points import RUN_ID, write_points

__all__ = ["RUN_ID", "Format", "Part", "read_parts", "write_points"]
