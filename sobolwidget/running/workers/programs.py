"""End the programs that a model started, so that none outlives its run."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress

import psutil


def started_here() -> set[psutil.Process]:
    """This process's children, their children, and so on."""
    with suppress(psutil.Error, OSError):  # a sandbox may hide them
        return set(psutil.Process().children(recursive=True))
    return set()


def kill(programs: Iterable[psutil.Process]) -> None:
    for program in programs:
        with suppress(psutil.Error):
            program.kill()


def kill_worker(pid: int | None, mark: str) -> None:
    """Kill a worker, unless it has died (None) or is the caller, and its programs.

    A program whose parent has ended is nobody's child any more. But it has inherited the
    environment variable named `mark`, which is this worker's alone.
    """
    family = []
    if pid is not None:
        with suppress(psutil.Error):
            worker = psutil.Process(pid)
            family = [worker, *worker.children(recursive=True)]
    kill(member for member in family if member.pid != os.getpid())
    for other in psutil.pids():
        with suppress(psutil.Error, OSError):
            if other != os.getpid() and _could_be_ours(other):
                program = psutil.Process(other)
                if mark in program.environ():
                    program.kill()


def _could_be_ours(pid: int) -> bool:
    if sys.platform == "win32":
        return psutil.Process(pid).create_time() >= psutil.Process().create_time()
    # A program that has left our process group means to live on, as a licence server does.
    return os.getpgid(pid) == os.getpgrp()
