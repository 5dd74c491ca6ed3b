"""`%sobol` and `%%sobol`, which `%load_ext sobolwidget` adds."""

import ast
from typing import Any

from IPython.core.error import UsageError
from IPython.core.magic import Magics, line_cell_magic, magics_class, no_var_expand

from .ui.panel import SobolPanel

_USAGE = "Write %sobol [function [inputs]], where inputs is a variable or an expression."


@magics_class
class SobolMagics(Magics):
    @no_var_expand
    @line_cell_magic
    def sobol(self, line: str, cell: str | None = None) -> SobolPanel:
        """Open a panel: `%sobol [function [inputs]]`.

        `%%sobol` first runs its cell. With no arguments it then takes the last function that
        the cell defines, and the cell's variable `inputs` if it sets one.
        """
        assert self.shell is not None
        expressions = line.split(maxsplit=1)
        if cell is not None:
            source = self.shell.transform_cell(cell)
            # Cached, so that a traceback can quote the model's line.
            name = self.shell.compile.cache(source)
            exec(compile(source, name, "exec"), self.shell.user_global_ns, self.shell.user_ns)
            expressions += _defined_in(source, needs_model=not expressions)[len(expressions) :]
        return SobolPanel(*map(self._evaluate, expressions))

    def _evaluate(self, expression: str) -> Any:
        assert self.shell is not None
        try:
            return self.shell.ev(expression)
        except (NameError, SyntaxError) as error:
            raise UsageError(f"{expression!r} cannot be evaluated ({error}). {_USAGE}") from None


def _defined_in(source: str, *, needs_model: bool) -> list[str]:
    """The cell's last function, then `inputs` if the cell assigns it."""
    functions, assigned = [], set()
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef):
            functions.append(node.name)
        elif isinstance(node, ast.Assign):
            names = [target.id for target in node.targets if isinstance(target, ast.Name)]
            assigned.update(names)
            functions += names if isinstance(node.value, ast.Lambda) else []
    if needs_model and not functions:
        raise UsageError("This cell defines no function. Define the model in it, or name one.")
    return [functions[-1] if functions else "", *(assigned & {"inputs"})]
