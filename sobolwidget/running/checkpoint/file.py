"""The checkpoint's file. SQLite's transactions make it safe against kill -9."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.messages import option
from ...core.sobol.design import Design
from ..ledger import Ledger
from .identity import Identity, has_version1_digest, is_version1_identity

_APPLICATION_ID = int.from_bytes(b"SBLW")
_VERSION = 2
_ROWS_PER_CHUNK = 8192
WAIT_SECONDS = 5.0
"""How long to wait for another process to let go of the file."""


def _checksum(*fields: Any) -> str:
    digest = hashlib.sha256()
    for field in fields:
        digest.update(
            hashlib.sha256(field if type(field) is bytes else str(field).encode()).digest()
        )
    return digest.hexdigest()


class Checkpoint:
    """An open file, locked against every other user. It is not changed until runs are added."""

    def __init__(self, database: sqlite3.Connection, path: str, design: Design) -> None:
        self._sql, self.path, self._design = database.execute, path, design
        self._identity = Identity(design)
        self.version = _VERSION
        self.has_later_runs = False
        """Whether it also holds runs past the end of the design."""
        self._damaged: list[int] = []
        self._credited: str | None = None
        self._has_added = False

    def read(self, warn: Callable[[str], None]) -> Ledger:
        """The file's runs that belong to the design."""
        saved = Ledger.empty(self._design.n_runs)
        with _explained(self.path):
            self._claim()
            checksum = "checksum" if self.version > 1 else "NULL"
            query = f"SELECT rowid, {checksum}, runs, names, outputs, points FROM chunks"
            for rowid, checksum, *row in self._sql(query):
                chunk = _decoded(row) if self.version == 1 or checksum == _checksum(*row) else None
                if chunk is None:
                    self._damaged.append(rowid)
                else:
                    self._take(saved, *chunk, points=row[3])
        if self._damaged:
            warn(
                f"The checkpoint {self.path} is damaged in {len(self._damaged):,} place(s). "
                "The runs there are made again; the others are kept."
            )
        return saved

    def _take(
        self, saved: Ledger, runs: Ints, names: tuple[str, ...], values: Floats, points: str | bytes
    ) -> None:
        ours = runs < self._design.n_runs
        if isinstance(points, str):
            same = has_version1_digest(self._design, runs, points)
        else:
            same = self._identity.has_keys(runs[ours], np.frombuffer(points, "<f8")[ours])
        if not same:
            raise self._foreign()
        self.has_later_runs |= not ours.all()
        saved.expect(names)
        saved.record(runs[ours], saved.reordered(names, values[ours]))

    def is_from(self, fingerprint: str) -> bool:
        """Whether the file's runs count as those of the model with this fingerprint."""
        with _explained(self.path):
            query = "SELECT 1 FROM models WHERE fingerprint = ?"
            return bool(self._sql(query, [fingerprint]).fetchall())

    def credit(self, fingerprint: str) -> None:
        """Count the file's runs, and those to be added, as this model's."""
        self._credited = fingerprint
        if not self.is_from(fingerprint):
            with _explained(self.path):
                self._sql("INSERT INTO models VALUES (?)", [fingerprint])

    def add(self, ledger: Ledger, runs: Ints) -> None:
        for start in range(0, len(runs), _ROWS_PER_CHUNK):
            part = runs[start : start + _ROWS_PER_CHUNK]
            with _explained(self.path):
                self._sql("BEGIN")
                if not self._has_added:
                    self._prepare_to_add()
                row = (
                    part.astype("<i8").tobytes(),
                    json.dumps(ledger.names),
                    ledger.values[part].astype("<f8").tobytes(),
                    self._identity.keys(part).astype("<f8").tobytes(),
                )
                self._sql("INSERT INTO chunks VALUES (?, ?, ?, ?, ?)", [*row, _checksum(*row)])
                self._sql("COMMIT")
            self._has_added = True

    def _prepare_to_add(self) -> None:
        for rowid in self._damaged:
            self._sql("DELETE FROM chunks WHERE rowid = ?", [rowid])
        # Other models were shown to give the runs so far, but not those that now follow.
        self._sql("DELETE FROM models WHERE fingerprint IS NOT ?", [self._credited])
        if self.version == 1:
            self._sql("ALTER TABLE chunks ADD COLUMN checksum TEXT")
            for (rowid,) in self._sql("SELECT rowid FROM chunks").fetchall():
                query = "SELECT runs, names, outputs, points FROM chunks WHERE rowid = ?"
                checksum = _checksum(*self._sql(query, [rowid]).fetchone())
                self._sql("UPDATE chunks SET checksum = ? WHERE rowid = ?", [checksum, rowid])
            self._sql("DROP TABLE design")
            self._write_design()

    def _write_design(self) -> None:
        text = self._identity.text
        self._sql("CREATE TABLE design (version INTEGER, identity TEXT, checksum TEXT)")
        self._sql("INSERT INTO design VALUES (?, ?, ?)", (_VERSION, text, _checksum(text)))

    def _claim(self) -> None:
        sql = self._sql
        sql("BEGIN EXCLUSIVE")
        # Only now, or two processes that start together could each hold on to half a lock.
        sql("PRAGMA locking_mode = EXCLUSIVE")
        if sql("SELECT count(*) FROM sqlite_master").fetchone() == (0,):
            sql(f"PRAGMA application_id = {_APPLICATION_ID}")
            sql("CREATE TABLE chunks (runs BLOB, names TEXT, outputs BLOB, points, checksum TEXT)")
            sql("CREATE TABLE models (fingerprint TEXT)")
            self._write_design()
        sql("COMMIT")
        if sql("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
            raise sqlite3.DatabaseError("it is another program's database")
        try:
            self.version, text, *checksum = sql("SELECT * FROM design").fetchone()
            if self.version > _VERSION:
                raise sqlite3.DatabaseError("it is from a newer sobolwidget")
            if self.version == 1:
                same = is_version1_identity(self._design, text)
            elif (self.version, checksum) == (_VERSION, [_checksum(text)]):
                self._identity = Identity(self._design, text)
                same = self._identity.is_the_stored_one()
            else:
                raise sqlite3.DatabaseError("it is damaged")
        except (TypeError, ValueError):
            raise sqlite3.DatabaseError("it is damaged") from None
        if not same:
            raise self._foreign()

    def _foreign(self) -> ValueError:
        return ValueError(
            f"The checkpoint {self.path} belongs to another design: its inputs, seed or sampler "
            "differ. Use the study that wrote it, or choose another file."
        )


def _decoded(row: list[Any]) -> tuple[Ints, tuple[str, ...], Floats] | None:
    """A chunk's runs, names and outputs; None if it is damaged."""
    try:
        runs, names = np.frombuffer(row[0], "<i8"), tuple(json.loads(row[1]))
        values = np.frombuffer(row[2], "<f8").reshape(len(runs), len(names))
    except (TypeError, ValueError):
        return None
    return (runs, names, values) if (runs >= 0).all() else None


@contextmanager
def _explained(path: str) -> Iterator[None]:
    """Say what SQLite's error means, and what to do about it."""
    try:
        yield
    except (sqlite3.Error, UnicodeDecodeError) as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            message = (
                f"The checkpoint {path} is in use by another run or program. Wait for that to "
                "end, or stop it, then run the study again."
            )
        elif code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            message = (
                f"The checkpoint {path} cannot be written ({error}): is its disk or quota full? "
                "The study keeps its finished runs. Make room, then run it again with this file."
            )
        elif code == sqlite3.SQLITE_READONLY:
            message = (
                f"The checkpoint {path} or its folder is read-only. Allow writing, or use a copy "
                "of the file in another folder."
            )
        else:
            message = (
                f"{path} cannot be used as a checkpoint ({error}). Choose a new file in a folder "
                "that exists; a saved study opens with " + option("Study.load") + "."
            )
        raise ValueError(message) from None


@contextmanager
def open_checkpoint(path: str | os.PathLike[str], design: Design) -> Iterator[Checkpoint]:
    path = os.path.expanduser(path)
    with _explained(path):
        # SQLite would take a file of one byte for an empty database, and overwrite it.
        if os.path.isfile(path) and os.path.getsize(path) == 1:
            raise sqlite3.DatabaseError("file is not a database")
        database = sqlite3.connect(path, isolation_level=None, timeout=WAIT_SECONDS)
    # Damaged text is then caught by its checksum, and spoils only its own chunk.
    database.text_factory = lambda text: text.decode(errors="replace")
    with closing(database):
        yield Checkpoint(database, path, design)
