"""Controls for a table file that does not make its own form plain."""

from typing import Any

import ipywidgets as w

from .parts import control, fold, row

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xlsx")


class TableOptions:
    """Show `toggle` beside a `FileChooser`, and `widget` under it."""

    def __init__(self) -> None:
        tip = "The names of the columns to read, with commas between them"
        self.outputs = control(w.Text, "Output columns", tip, 250, placeholder="all with numbers")
        marks = [("find out", None), ("point: 1.5", "."), ("comma: 1,5", ",")]
        self.decimal = control(w.Dropdown, "Decimal mark", "How 1½ is written", 220, options=marks)
        tip = "The sheet of a workbook that holds the runs"
        self.sheet = control(w.Text, "Sheet", tip, 150, placeholder="find out")
        tip = "The character set of a text file, such as cp1252"
        self.encoding = control(w.Text, "Encoding", tip, 160, placeholder="find out")
        self.widget = row(self.outputs, self.decimal, self.sheet, self.encoding)
        self.toggle = fold("Table options", "For a file that is not read as it is", self.widget)

    def values(self) -> dict[str, Any]:
        """The options that are set, as keywords of `Study.read_outputs`."""
        values = {
            "outputs": [name.strip() for name in self.outputs.value.split(",") if name.strip()],
            "decimal": self.decimal.value,
            "sheet": self.sheet.value.strip(),
            "encoding": self.encoding.value.strip(),
        }
        return {name: value for name, value in values.items() if value}
