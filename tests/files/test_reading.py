import pytest

from sobolwidget.files.tables.parser import read_table


def header_of(path):
    return read_table(path, lambda titles: True).names


def test_one_stray_byte_does_not_turn_utf8_into_another_code_page(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_bytes("Länge,y\n1,2\n".encode("cp1252"))
    assert header_of(path) == ["Länge", "y"]
    path.write_bytes("Länge,y\n1,2".encode() + b"\xb0\n")
    with pytest.raises(ValueError, match=r"mostly UTF-8.*LÃ¤nge.*Save it again"):
        header_of(path)
