import os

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
