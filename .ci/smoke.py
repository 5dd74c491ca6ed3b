"""Check an installed sobolwidget: its panel analyses a model, and its launcher is in place."""

import json
import sys
from pathlib import Path

import numpy as np

import sobolwidget as sw

prefix, package = Path(sys.prefix).resolve(), Path(sw.__file__).resolve().parent
assert package.is_relative_to(prefix), f"{package} is not the installed copy"
assert (package / "py.typed").is_file(), "py.typed was not installed"

panel = sw.SobolPanel(*sw.examples.linear, n=1024)
panel.run()
np.testing.assert_allclose(panel.result.total, np.array([36, 25, 16]) / 77, atol=0.02)
shown = panel._repr_mimebundle_()
assert "application/vnd.jupyter.widget-view+json" in shown, "the panel is not shown as a widget"
assert "x1 matters most" in shown["text/html"], shown["text/html"]
panel.close()

extensions = prefix / "share/jupyter/labextensions"
launcher = extensions / "sobolwidget-launcher"
entry = json.loads((launcher / "package.json").read_text("utf-8"))["jupyterlab"]["_build"]["load"]
assert (launcher / entry).is_file(), f"the launcher lacks {entry}"
for needed in ("bqplot", "@jupyter-widgets/jupyterlab-manager"):
    assert (extensions / needed / "package.json").is_file(), f"JupyterLab lacks {needed}"

print(f"sobolwidget {sw.__version__}: the panel runs, and the launcher is installed")
