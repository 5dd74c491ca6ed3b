"""Real Jupyter front ends on loopback, driven in headless Chromium."""

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import nbformat
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET_FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
PATIENCE = 90_000
expect.set_options(timeout=PATIENCE)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET_FLAGS)


class Server:
    """One Jupyter server, which serves JupyterLab, Notebook 7 and Voilà; or else Notebook 6."""

    def __init__(self, folder, program):
        self.root, self.token = Path(folder) / "root", secrets.token_hex(8)
        self.root.mkdir()
        self.settings = Path(folder) / "settings"
        self.configure("apputils-extension/notification", fetchNews="false", checkForUpdates=False)
        self.configure("apputils-extension/themes", **{"adaptive-theme": True})
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        folders = [
            "JUPYTER_CONFIG_DIR",
            "JUPYTER_DATA_DIR",
            "JUPYTERLAB_WORKSPACES_DIR",
            "IPYTHONDIR",
        ]
        environment = os.environ | {name: str(Path(folder) / name) for name in folders}
        environment["JUPYTERLAB_SETTINGS_DIR"] = str(self.settings)
        environment["JUPYTER_TOKEN"] = self.token
        # Seeing this, ipykernel would not pass on what compiled code prints, as it does for users.
        environment.pop("PYTEST_CURRENT_TEST", None)
        options = [
            "--no-browser",
            "--allow-root",
            "--ip=127.0.0.1",
            f"--port={self.port}",
            "--LabApp.extension_manager=readonly",
        ]
        with (Path(folder) / "server.log").open("w") as log:
            command = [sys.executable, "-m", program, *options]
            self.process = subprocess.Popen(
                command, env=environment, cwd=self.root, stdout=log, stderr=log
            )
        for _ in range(900):
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.1)
        self.stop()
        raise TimeoutError(f"Jupyter did not start; see {folder}/server.log")

    def configure(self, plugin, **settings):
        path = self.settings / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(settings))

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(20)
        except subprocess.TimeoutExpired:  # it can hang on a kernel that is restarting
            self.process.kill()
            self.process.wait()

    def write(self, *cells):
        name = f"{secrets.token_hex(4)}.ipynb"
        notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(notebook, self.root / name)
        return name

    def visit(self, browser, path, *, width=1400, height=1100, dark=False):
        size, scheme = {"width": width, "height": height}, "dark" if dark else "light"
        page = browser.new_page(viewport=size, color_scheme=scheme)
        page.set_default_timeout(PATIENCE)
        page.goto(f"http://127.0.0.1:{self.port}/{path}?token={self.token}")
        return page

    def open(self, browser, *cells, front_end="lab", **look):
        """A page that shows a new notebook of these cells, with the first one run."""
        name = self.write(*cells)
        prefix = {
            "lab": f"lab/workspaces/{name[:8]}/tree",
            "notebook": "notebooks",
            "voila": "voila/render",
        }[front_end]
        page = self.visit(browser, f"{prefix}/{name}", **look)
        if front_end != "voila":
            # Running a cell before the notebook has its kernel opens a dialog to select one.
            page.locator(".jp-Toolbar-kernelName", has_text="Python 3").wait_for(state="attached")
            page.locator(".jp-Notebook-ExecutionIndicator[data-status=idle]").wait_for(
                state="attached"
            )
            if front_end == "lab":
                page.locator("#jupyterlab-splash").wait_for(state="detached")
                page.locator(".jp-SideBar.jp-mod-left .lm-mod-current").click()
            run_cell(page, 0)
        return page


@contextmanager
def jupyter(folder, program="jupyterlab"):
    server = Server(folder, program)
    try:
        yield server
    finally:
        server.stop()


def run_cell(page, index):
    """The front end ignores the keys until its kernel is connected, and gives no sign of when."""
    cell = page.locator(f".jp-Cell[data-windowed-list-index='{index}']")
    prompt = cell.locator(".jp-InputPrompt")
    for _ in range(30):
        cell.locator(".cm-content").click()
        page.keyboard.press("Control+Enter")
        with suppress(AssertionError):
            expect(prompt).to_have_text(re.compile(r"\[[*\d]+\]"), timeout=3000)
            return
    raise TimeoutError(f"Cell {index} did not start")


def restart_kernel(page):
    page.locator(".lm-MenuBar-itemLabel", has_text="Kernel").click()
    page.locator(".lm-Menu-item[data-command='kernelmenu:restart']").click()
    with page.expect_response(re.compile("/restart")):
        page.locator(".jp-Dialog .jp-mod-accept").click()


def eventually(check, seconds=60):
    """Repeat `check` until its assertions hold: the page draws some time after each action."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return check()
        except (AssertionError, IndexError, ValueError):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.2)


def press(scope, label):
    scope.get_by_role("button", name=label).first.click()


def open_tab(panel, title):
    panel.locator(".lm-TabBar-tab", has_text=title).click()
