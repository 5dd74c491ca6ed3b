"""A lock on a checkpoint that lasts even if this process copies or reads the file.

POSIX drops a process's locks, SQLite's too, when it closes any handle on the file. Linux also has
locks that belong to one handle. SQLite honours those, so they keep out every release.
"""

import os
import struct
import sys
from contextlib import ExitStack, suppress

_F_OFD_SETLK = 37  # some builds of Python lack the name
_WRITERS_BYTE = 2**30 + 1
"""SQLite's "reserved" byte, which a connection must lock before it writes."""


def keep_writers_out(path: str, until_closed: ExitStack) -> None:
    """Take over that byte from a connection that holds the file in exclusive mode."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # where there are no such locks, SQLite's own have to do
            handle = until_closed.enter_context(open(path, "r+b", buffering=0))  # noqa: SIM115
            # A forked worker would keep the lock, even after a crash of this process.
            os.register_at_fork(after_in_child=handle.close)
            fcntl.lockf(handle, fcntl.LOCK_UN, 1, _WRITERS_BYTE)
            request = struct.pack("hhqqi", fcntl.F_WRLCK, os.SEEK_SET, _WRITERS_BYTE, 1, 0)
            fcntl.fcntl(handle, _F_OFD_SETLK, request)
