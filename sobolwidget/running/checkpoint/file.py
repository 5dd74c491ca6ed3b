"""The checkpoint's file. SQLite's transactions make it safe against kill -9."""

import hashlib
import json
import os
import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.messages import option
from ...core.sobol.caveats import Caveat, CaveatKind
from ...core.sobol.design import Design
from ..fingerprint import without_labels
from ..ledger import Ledger
from .identity import Identity, has_version1_digest, is_version1_identity
from .lock import keep_writers_out

_APPLICATION_ID = int.from_bytes(b"SBLW")
_VERSION = 3
_SQLITE_HEADER = b"SQLite format 3\0"
_ROWS_PER_CHUNK = 8192
WAIT_SECONDS = 5.0
"""How long to wait for another process to let go of the file."""
_DIGEST = re.compile("[0-9a-f]{64}")
_Chunk = tuple[Ints, tuple[str, ...], Floats]
"""Its runs, the outputs' names, and their values."""


class _DamagedError(sqlite3.DatabaseError):
    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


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
        self._database = database
        self._sql, self.path, self._design = database.execute, path, design
        self._identity = Identity(design)
        self.version = _VERSION
        self.has_later_runs = False
        """Whether it also holds runs past the end of the design."""
        self._damaged = 0
        self._caveats: set[Caveat] = set()
        self._credited: str | None = None
        self._has_added = False
        self.locks = ExitStack()

    def read(self, warn: Callable[[str], None]) -> Ledger:
        """The file's runs that belong to the design."""
        saved = Ledger.empty(self._design.n_runs)
        with _explained(self.path):
            self._claim()
            for row, chunk in self._chunks():
                if chunk is None:
                    self._damaged += 1
                else:
                    self._take(saved, *chunk, points=row[3])
            for text, checksum in self._sql("SELECT * FROM caveats") if self.version > 2 else ():
                if checksum != _checksum(text):
                    raise _DamagedError
                fields = json.loads(text)
                fields |= {key: tuple(fields[key]) for key in ("names", "outputs")}
                saved.note(Caveat(**fields | {"kind": CaveatKind(fields["kind"])}))
        self._caveats = set(saved.caveats)
        if self._damaged:
            warn(
                f"The checkpoint {self.path} is damaged in {self._damaged:,} place(s). "
                "The runs there are made again; the others are kept."
            )
        return saved

    def _chunks(self) -> Iterator[tuple[list[Any], _Chunk | None]]:
        """Each row of the table, less its checksum, and what it holds; None if it is damaged."""
        query = "SELECT runs, names, outputs, points, {} FROM chunks"
        for *row, checksum in self._sql(query.format("checksum" if self.version > 1 else "NULL")):
            # Version 1 has no checksum, but its digest comes last, and is lost if the file is cut.
            is_sound = (
                _DIGEST.fullmatch(str(row[3])) if self.version == 1 else checksum == _checksum(*row)
            )
            yield row, _decoded(row) if is_sound else None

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
        if not self.is_from(fingerprint):
            with self._transaction():
                self.discredit(fingerprint)
                self._sql("INSERT INTO models VALUES (?)", [fingerprint])
        self._credited = fingerprint

    def discredit(self, fingerprint: str) -> None:
        with _explained(self.path):
            query = "DELETE FROM models WHERE fingerprint IN (?, ?)"
            self._sql(query, [fingerprint, without_labels(fingerprint)])

    def note(self, caveat: Caveat) -> None:
        """Keep a caveat with the runs. Of each kind, the latest counts."""
        if caveat not in self._caveats:
            self._renew()
            text = json.dumps(vars(caveat))
            with self._transaction():
                self._sql("INSERT INTO caveats VALUES (?, ?)", [text, _checksum(text)])
            self._caveats.add(caveat)

    def add(self, ledger: Ledger, runs: Ints) -> None:
        for start in range(0, len(runs), _ROWS_PER_CHUNK):
            part = runs[start : start + _ROWS_PER_CHUNK]
            self._renew()
            with self._transaction():
                if not self._has_added:
                    # Other models were shown to give the runs so far, but not those that follow.
                    self._sql("DELETE FROM models WHERE fingerprint IS NOT ?", [self._credited])
                self._insert_chunk(
                    part.astype("<i8").tobytes(),
                    json.dumps(ledger.names),
                    ledger.values[part].astype("<f8").tobytes(),
                    self._identity.keys(part).astype("<f8").tobytes(),
                )
            self._has_added = True

    def _insert_chunk(self, *row: Any) -> None:
        self._sql("INSERT INTO chunks VALUES (?, ?, ?, ?, ?)", [*row, _checksum(*row)])

    def _renew(self) -> None:
        """Write an old or damaged file anew, in this version and with its sound chunks."""
        if self.version == _VERSION and not self._damaged:
            return
        with self._transaction():
            sound = [row for row, chunk in self._chunks() if chunk is not None]
            self._sql("DROP TABLE chunks")
            self._sql("DROP TABLE design")
            self._create_tables()
            for row in sound:
                self._insert_chunk(*row)
        self.version, self._damaged = _VERSION, 0

    def _create_tables(self) -> None:
        sql, text = self._sql, self._identity.text
        sql("CREATE TABLE chunks (runs BLOB, names TEXT, outputs BLOB, points, checksum TEXT)")
        sql("CREATE TABLE IF NOT EXISTS models (fingerprint TEXT)")
        sql("CREATE TABLE IF NOT EXISTS caveats (caveat TEXT, checksum TEXT)")
        sql("CREATE TABLE design (version INTEGER, identity TEXT, checksum TEXT)")
        sql("INSERT INTO design VALUES (?, ?, ?)", (_VERSION, text, _checksum(text)))

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with _explained(self.path), self._database:
            self._sql("BEGIN")
            yield

    def _claim(self) -> None:
        sql = self._sql
        sql("BEGIN EXCLUSIVE")
        # Only now, or two processes that start together could each hold on to half a lock.
        sql("PRAGMA locking_mode = EXCLUSIVE")
        if sql("SELECT count(*) FROM sqlite_master").fetchone() == (0,):
            sql(f"PRAGMA application_id = {_APPLICATION_ID}")
            self._create_tables()
        sql("COMMIT")
        keep_writers_out(self.path, self.locks)
        if sql("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
            raise sqlite3.DatabaseError("it is another program's database")
        try:
            self.version, text, *checksum = sql("SELECT * FROM design").fetchone()
            if self.version > _VERSION:
                raise sqlite3.DatabaseError("it is from a newer sobolwidget")
            if self.version == 1:
                same = is_version1_identity(self._design, text)
            elif self.version > 1 and checksum == [_checksum(text)]:
                self._identity = Identity(self._design, text)
                same = self._identity.is_the_stored_one()
            else:
                raise _DamagedError
        except (TypeError, ValueError):
            raise _DamagedError from None
        if not same:
            raise self._foreign()

    def _foreign(self) -> ValueError:
        message = (
            f"The checkpoint {self.path} belongs to another design: its inputs, seed or sampler "
            "differ. Use the study that wrote it, or choose another file."
        )
        laws = self._design.joint.marginals
        if self.version == 1 and any(repr(law.labels) == "(False, True)" for law in laws):
            message += (
                " When it was written, (False, True) meant the range from 0 to 1, and not two "
                "categories: write (0, 1) in its place to resume it."
            )
        return ValueError(message)


def _decoded(row: list[Any]) -> _Chunk | None:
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
        elif code == sqlite3.SQLITE_CORRUPT:
            message = (
                f"{path} cannot be used as a checkpoint: it is damaged, as by a copy that was cut "
                "short. Use another copy of it, or choose a new file."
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
        if os.path.isfile(path) and 0 < os.path.getsize(path) < 100:
            with open(path, "rb") as file:
                is_cut_short = _SQLITE_HEADER.startswith(file.read(len(_SQLITE_HEADER)))
            raise _DamagedError if is_cut_short else sqlite3.DatabaseError("it is another file")
        database = sqlite3.connect(path, isolation_level=None, timeout=WAIT_SECONDS)
    # Damaged text is then caught by its checksum, and spoils only its own chunk.
    database.text_factory = lambda text: text.decode(errors="replace")
    checkpoint = Checkpoint(database, path, design)
    with checkpoint.locks, closing(database):
        yield checkpoint
