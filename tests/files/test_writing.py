import os
from pathlib import Path

import pytest

from sobolwidget.files.writing import atomic_file


def test_only_a_killed_writes_old_draft_is_cleared(tmp_path):
    old, recent, other = (
        tmp_path / f".{name}.tmp" for name in ("a[1].0123abcd", "a[1].4567abcd", "b.0123abcd")
    )
    for path in (old, recent, other):
        path.touch()
    for path in (old, other):
        os.utime(path, (0, 0))
    with atomic_file(tmp_path / "a[1]") as file:
        file.write(b"whole")
    assert set(tmp_path.iterdir()) == {recent, other, tmp_path / "a[1]"}


def test_a_file_that_excel_holds_open_is_named(tmp_path, monkeypatch):
    def as_on_windows(draft, target):
        raise PermissionError(13, "Access is denied", str(draft))

    (path := tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(PermissionError, match=r"a\.csv: Access.*close it") as e, atomic_file(path):
        pass
    assert ".tmp" not in str(e.value)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
