"""Install this checkout into a virtual environment, and use it from there.

    python3 dev.py lab [ARGS]     open the quick start; ARGS go to JupyterLab
    python3 dev.py test [ARGS]    run the tests; ARGS go to pytest
    python3 dev.py docs           build the manual as a site, in build/site
    python3 dev.py install        only install: all of the above, with ruff and mypy

The environment is .venv beside this file, or the folder that SOBOLWIDGET_VENV names.
"""

# Standard library only, and no syntax newer than Python 3.6: an old Python must get to say so.
import hashlib
import importlib.util
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = Path(os.environ.get("SOBOLWIDGET_VENV") or ROOT / ".venv").expanduser().resolve()
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))
OLDEST_PYTHON = (3, 11)
QUICK_START = "notebooks/01-quickstart.ipynb"
# The extra of pyproject.toml that each command needs. Each includes those before it.
EXTRAS = {"lab": "tutorials", "test": "test", "docs": "dev", "install": "dev"}


def has_working_pip():
    try:
        check = [PYTHON, "-m", "pip", "--version"]
        return subprocess.call(check, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def create_environment():
    if not all(map(importlib.util.find_spec, ("venv", "ensurepip"))):
        sys.exit(
            f"{sys.executable} cannot make a virtual environment: its venv or ensurepip module "
            "is missing. On Debian or Ubuntu, run `sudo apt install python3-venv` and try again."
        )
    occupied = VENV.is_file() or (VENV.is_dir() and any(VENV.iterdir()))
    if occupied and not (VENV / "pyvenv.cfg").exists():
        sys.exit(
            f"{VENV} exists and is not a virtual environment. "
            "Move it away, or set SOBOLWIDGET_VENV to a new folder."
        )
    print(f"Creating a virtual environment in {VENV}", flush=True)
    if subprocess.call([sys.executable, "-m", "venv", str(VENV)]) or not has_working_pip():
        sys.exit(
            f"Could not make a working virtual environment in {VENV}. "
            "Delete that folder and try again, or set SOBOLWIDGET_VENV to one you can write to."
        )


def fingerprint(extra):
    """Changes when an editable install goes stale. The launcher's files are copied, not linked."""
    digest = hashlib.sha256(os.fsencode(ROOT) + extra.encode())
    for path in [ROOT / "pyproject.toml", *sorted((ROOT / "sobolwidget/launcher").rglob("*"))]:
        if path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()


def install(extra):
    """Do nothing, and so need no network, if the environment is up to date."""
    stamp, extras = VENV / "sobolwidget-installed", list(EXTRAS.values())
    if not has_working_pip():
        create_environment()
    elif stamp.exists() and stamp.read_text() in map(fingerprint, extras[extras.index(extra) :]):
        return
    print(f"Installing sobolwidget[{extra}]. The first time takes a few minutes.", flush=True)
    stamp.write_text("")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f".[{extra}]"], cwd=ROOT):
        sys.exit("pip could not install the packages; its reason is above. Fix it and try again.")
    stamp.write_text(fingerprint(extra))


def hand_over(module, arguments):
    """Become `python -m module` in the environment, so that Ctrl-C and the exit code are its."""
    os.chdir(ROOT)
    os.environ["VIRTUAL_ENV"] = str(VENV)
    os.environ["PATH"] = os.pathsep.join([str(SCRIPTS), *os.get_exec_path()])
    command = [PYTHON, "-m", module, *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    # On Windows exec would return to the prompt while the program still runs.
    child = subprocess.Popen(command)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.exit(child.wait())


def main(command="", *arguments):
    if command in ("-h", "--help"):
        print(__doc__)
        return
    if command not in EXTRAS or (command == "install" and arguments):
        sys.exit(__doc__)
    if sys.version_info < OLDEST_PYTHON:
        oldest = ".".join(map(str, OLDEST_PYTHON))
        sys.exit(
            f"sobolwidget needs Python {oldest} or newer, but {sys.executable} is "
            f"{sys.version.split()[0]}. Use a newer one: python{oldest} dev.py {command}"
        )
    install(EXTRAS[command])
    if command == "lab":
        as_root = ["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        # Unlike a file argument, this also puts the notebook in the address that is printed.
        first_page = f"--LabApp.default_url=/lab/tree/{QUICK_START}"
        hand_over("jupyterlab", [first_page, *as_root, *arguments])
    elif command == "test":
        # loadscope keeps the cells of a notebook in one worker, in order.
        hand_over("pytest", ["-n", "2", "--dist", "loadscope", *arguments])
    elif command == "docs":
        # A broken link is a warning, and -W makes it an error.
        hand_over("sphinx", ["-W", "--keep-going", "docs", "build/site", *arguments])


if __name__ == "__main__":
    main(*sys.argv[1:])
