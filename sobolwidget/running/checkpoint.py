"""Finished runs on disk as they come. SQLite's transactions make that safe against kill -9."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.laws.inputs import describe
from ..core.sobol.design import MIN_SAMPLES, Design
from .ledger import Ledger

_APPLICATION_ID = int.from_bytes(b"SBLW")
_VERSION = 1


def _digest(points: Floats) -> str:
    # Single precision, so that another machine's last bits do not matter.
    with np.errstate(over="ignore"):
        return hashlib.sha256(points.astype("<f4").tobytes()).hexdigest()


def _identity(design: Design) -> str:
    """The same for a design and its extensions."""
    first_runs = design.points(np.arange(MIN_SAMPLES * design.runs_per_sample))
    return json.dumps([describe(design.inputs), design.sampler, design.seed, _digest(first_runs)])


class Checkpoint:
    def __init__(self, database: sqlite3.Connection, path: str, design: Design) -> None:
        self._database, self._path, self._design = database, path, design

    def restore(self, ledger: Ledger) -> None:
        """Copy the file's runs into the ledger, and the ledger's other runs into the file."""
        self._claim()
        saved = np.zeros(len(ledger.tried), dtype=bool)
        for row in self._database.execute("SELECT runs, names, outputs, points FROM chunks"):
            try:
                runs, names = np.frombuffer(row[0], "<i8"), tuple(json.loads(row[1]))
                values = np.frombuffer(row[2], "<f8").reshape(len(runs), len(names))
            except (TypeError, ValueError):
                raise sqlite3.DatabaseError("it is damaged") from None
            ours = runs < len(saved)
            if ours.all() and _digest(self._design.points(runs)) != row[3]:
                raise self._foreign()
            ledger.expect(names)
            values = values[ours][:, [names.index(name) for name in ledger.names]]
            ledger.record(runs[ours], values)
            saved[runs[ours]] = np.isfinite(values).all(axis=1)
        unsaved = np.flatnonzero(ledger.finished & ~saved)
        for start in range(0, len(unsaved), 4096):
            self.append(ledger, unsaved[start : start + 4096])

    def append(self, ledger: Ledger, runs: Ints) -> None:
        row = (
            runs.astype("<i8").tobytes(),
            json.dumps(ledger.names),
            ledger.values[runs].astype("<f8").tobytes(),
            _digest(self._design.points(runs)),
        )
        self._database.execute("INSERT INTO chunks VALUES (?, ?, ?, ?)", row)

    def is_from(self, fingerprint: str) -> bool:
        """Whether a model with this fingerprint made the runs, or was seen to reproduce them."""
        found = self._database.execute("SELECT 1 FROM models WHERE fingerprint = ?", [fingerprint])
        return bool(found.fetchall())

    def credit(self, fingerprint: str) -> None:
        self._database.execute("INSERT INTO models VALUES (?)", [fingerprint])

    def _claim(self) -> None:
        run = self._database.execute
        run("BEGIN IMMEDIATE")
        if run("SELECT count(*) FROM sqlite_master").fetchone() == (0,):
            run(f"PRAGMA application_id = {_APPLICATION_ID}")
            run("CREATE TABLE design (version INTEGER, identity TEXT)")
            run("CREATE TABLE chunks (runs BLOB, names TEXT, outputs BLOB, points TEXT)")
            run("CREATE TABLE models (fingerprint TEXT)")
            run("INSERT INTO design VALUES (?, ?)", (_VERSION, _identity(self._design)))
        run("COMMIT")
        if run("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
            raise sqlite3.DatabaseError("it is another program's database")
        version, identity = run("SELECT version, identity FROM design").fetchone()
        if version > _VERSION:
            raise sqlite3.DatabaseError("it is from a newer sobolwidget")
        if identity != _identity(self._design):
            raise self._foreign()

    def _foreign(self) -> ValueError:
        return ValueError(
            f"The checkpoint {self._path} belongs to another design: its inputs, seed or sampler "
            "differ. Use the study that wrote it, or choose another file."
        )


@contextmanager
def open_checkpoint(
    path: str | os.PathLike[str] | None, design: Design, ledger: Ledger
) -> Iterator[Checkpoint | None]:
    if path is None:
        yield None
        return
    path = os.path.expanduser(path)
    try:
        # SQLite would take a file of one byte for an empty database, and overwrite it.
        if os.path.isfile(path) and os.path.getsize(path) == 1:
            raise sqlite3.DatabaseError("file is not a database")
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            checkpoint = Checkpoint(database, path, design)
            checkpoint.restore(ledger)
            yield checkpoint
    except sqlite3.Error as error:
        raise ValueError(
            f"{path} cannot be used as a checkpoint ({error}). Choose a new file in a folder "
            "that exists; a saved study opens with Study.load."
        ) from None
