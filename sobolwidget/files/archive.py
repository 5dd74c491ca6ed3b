"""The saved study: a zip of one JSON file and NumPy arrays; see docs/study-format.md."""

import json
import zipfile
import zlib
from dataclasses import asdict, dataclass, fields, replace
from math import prod
from pathlib import Path
from typing import Any, TypeVar, get_args

import numpy as np
from scipy import stats

from .. import __version__
from ..core.arrays import Bools, Floats, listed, one_of, whole_number
from ..core.laws.categorical import Categorical
from ..core.laws.inputs import InputSpace, forget_user_law
from ..core.laws.joint import Points
from ..core.laws.marginals import (
    NEW_STYLE_PARAMETERS,
    Categories,
    Marginal,
    ScipyLaw,
    Tabulated,
    Uniform,
)
from ..core.laws.user_law import UserJoint
from ..core.limits import MAX_STUDY_BYTES, check_output_size
from ..core.messages import option
from ..core.settings import Settings
from ..core.sobol.caveats import Caveat, CaveatKind, Withheld
from ..core.sobol.design import LINE_DRAWS, Design, checked_size, runs_per_sample
from ..core.sobol.fit_record import Surrogate
from .writing import PathLike, atomic_file

FORMAT = "sobolwidget-study"
VERSION = 3
_MAX_JSON_BYTES = 2**26
_Inputs = TypeVar("_Inputs", bound=InputSpace)


@dataclass(frozen=True)
class Saved:
    design: Design
    tried: Bools
    values: Floats
    outputs: tuple[str, ...]
    messages: dict[int, str]
    settings: Settings
    surrogate: Surrogate | None = None
    caveats: tuple[Caveat, ...] = ()


class _RefusedError(ValueError):
    """A sound file that cannot be opened here."""


def save_study(path: PathLike, saved: Saved) -> None:
    design, inputs = saved.design, saved.design.inputs
    arrays: dict[str, Any] = {
        "base": design.base.values,
        "base_quantiles": design.base.quantiles,
        "redrawn": design.redrawn.values,
        "redrawn_quantiles": design.redrawn.quantiles,
        "tried": saved.tried,
        "outputs": saved.values,
    }
    laws = {name: {"kind": "constant", "value": value} for name, value in inputs.constants.items()}
    for j, (name, law) in enumerate(zip(inputs.names, design.joint.marginals, strict=True)):
        laws[name] = _law_record(law)
        if laws[name]["kind"] == "table":
            used = np.concatenate([design.base.values[:, j], design.redrawn.values[:, j]])
            table = law if isinstance(law, Tabulated) else Tabulated.of_law(law, used)
            arrays[f"table_{j}"] = table.table
    own_law = isinstance(design.joint, UserJoint)
    if own_law:
        _check_bytes(path, 8 * LINE_DRAWS * design.base.values.size + saved.values.nbytes)
        arrays["line_draws"] = _line_draws(design)
    surrogate = {}
    for name, value in (asdict(saved.surrogate) if saved.surrogate else {}).items():
        if isinstance(value, np.ndarray):
            arrays[f"surrogate_{name}"] = value
        elif value is not None:
            surrogate[name] = value
    _check_bytes(path, sum(array.nbytes for array in arrays.values()))
    has_categories = any(record["kind"] == "categorical" for record in laws.values())
    header = {
        "format": FORMAT,
        # The lowest version that holds the study, so that older releases open what they can.
        "version": 3 if saved.caveats else 2 if has_categories or surrogate else 1,
        "written_by": f"sobolwidget {__version__}",
        "n": design.n,
        "seed": design.seed,
        "sampler": design.sampler,
        "inputs": [{"name": name, **laws[name]} for name in inputs.laws],
        "correlation": None if inputs.correlation is None else inputs.correlation.tolist(),
        "groups": inputs.groups,
        "own_joint_law": own_law,
        "outputs": saved.outputs,
        "failures": saved.messages,
        "settings": asdict(saved.settings),
    }
    if surrogate:
        header["surrogate"] = surrogate
    if saved.caveats:
        header["caveats"] = [vars(caveat) for caveat in saved.caveats]
    with atomic_file(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo("study.json"), json.dumps(header, indent=1))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                stored = np.ascontiguousarray(array, bool if name == "tried" else "<f8")
                np.lib.format.write_array(member, stored, version=(1, 0), allow_pickle=False)


def _check_bytes(path: PathLike, size: int) -> None:
    if size > MAX_STUDY_BYTES:
        raise _RefusedError(
            f"{path} comes to {size / 2**30:.1f} GiB, more than the limit of "
            f"{MAX_STUDY_BYTES // 2**30} GiB for a study. Use fewer samples or outputs."
        )


def _law_record(law: Marginal) -> dict[str, Any]:
    if isinstance(law, Uniform):
        return {"kind": "range", "low": law.low, "high": law.high}
    if isinstance(law, Categories):
        return {"kind": "categorical", "values": law.law.values, "weights": law.law.weights}
    if isinstance(law, ScipyLaw) and law.family:
        # As text, since JSON has no infinity, which truncated distributions use.
        parameters = {k: v if np.isfinite(v).all() else str(v) for k, v in law.parameters.items()}
        return {"kind": "scipy", "family": law.family, "parameters": parameters}
    return {"kind": "table", "discrete": law.discrete, "description": law.description}


def _line_draws(design: Design) -> Floats:
    draws = np.empty((design.n, LINE_DRAWS, len(design.inputs.names)))
    for samples in np.array_split(np.arange(design.n), 1 + draws.size // 2**22):
        for k, columns in enumerate(design.factors):
            values = design.line_draws(k, samples).values.reshape(len(samples), LINE_DRAWS, -1)
            for j in columns:
                draws[samples, :, j] = values[:, :, j]
    return draws


def load_study(path: PathLike, inputs_type: type[_Inputs], given: _Inputs | None) -> Saved:
    """Read a study. `given` inputs replace the saved ones, which they must match."""
    with Path(path).expanduser().open("rb") as file:
        if file.read(6) == b"SQLite":
            raise ValueError(
                f"{path} looks like a checkpoint, not a saved study. Resume from it with "
                + option("checkpoint", in_python="Study(inputs, n).run(model, checkpoint=path)")
                + "."
            )
        try:
            with zipfile.ZipFile(file) as archive:
                saved = _read(archive, path, inputs_type)
        except _RefusedError as error:
            raise ValueError(str(error)) from None
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            OSError,
            RuntimeError,
            LookupError,
            TypeError,
            ValueError,
            AttributeError,
        ) as error:
            raise ValueError(
                f"{path} is damaged, or is not a saved sobolwidget study ({error}). "
                "Use another copy of the file, or save the study again."
            ) from None
    if given is None:
        return saved
    if difference := _difference(given, saved.design):
        raise ValueError(
            f"These are not the inputs that {path} was saved with; they differ in "
            f"{difference}. Give the same inputs, or none."
        )
    return replace(saved, design=replace(saved.design, inputs=given, saved_line_draws=None))


def _difference(given: InputSpace, design: Design) -> str | None:
    """How the inputs differ from the file's, judged by numbers, as descriptions can coincide."""
    old, joint = design.inputs, given._joint
    if list(given.laws) != list(old.laws):
        return f"their names or order (the file has {listed(old.laws)})"
    if given.constants != old.constants:
        return f"their constants (the file has {old.constants})"
    if given.groups != old.groups:
        return f"their groups (the file has {old.groups})"
    matrices = [
        np.eye(len(i.names)) if i.correlation is None else i.correlation for i in (given, old)
    ]
    if type(joint) is not type(design.joint) or not np.allclose(matrices[0], matrices[1]):
        return "their dependence"
    laws = zip(
        old.names, joint.marginals, design.joint.marginals, design.base.values.T, strict=True
    )
    for name, law, saved, values in laws:
        same_labels = repr(law.labels) == repr(saved.labels)  # as text, since True == 1 == 1.0
        some = values[:1024]
        if not (same_labels and np.allclose(law.cdf(some), saved.cdf(some), rtol=0, atol=1e-7)):
            return f"the distribution of {name!r} (the file has {saved.description})"
    return None


def _read(archive: zipfile.ZipFile, path: PathLike, inputs_type: type[InputSpace]) -> Saved:
    if archive.getinfo("study.json").file_size > _MAX_JSON_BYTES:
        raise ValueError("study.json is too large")
    header = json.loads(archive.read("study.json"))
    if header["format"] != FORMAT:
        raise ValueError(f"its format is {header['format']!r}")
    if whole_number("version", header["version"], least=1) > VERSION:
        raise _RefusedError(
            f"{path} has format version {header['version']}, from a newer sobolwidget than this "
            f"one, which reads up to version {VERSION}. Upgrade sobolwidget to open it."
        )
    _check_bytes(path, sum(member.file_size for member in archive.infolist()))
    uncertain = [record["name"] for record in header["inputs"] if record["kind"] != "constant"]
    laws = {record["name"]: _law(record, archive, uncertain) for record in header["inputs"]}
    inputs = inputs_type(laws, correlation=header["correlation"], groups=header["groups"])
    n, d = checked_size(header["n"], inputs), len(inputs.names)
    line_draws = None
    if header["own_joint_law"]:
        forget_user_law(inputs)
        line_draws = _array(archive, "line_draws", (n, LINE_DRAWS, d))
    runs, outputs = n * runs_per_sample(inputs), tuple(map(str, header["outputs"]))
    check_output_size(runs, len(outputs))
    base, redrawn = (
        Points(_array(archive, name, (n, d)), _array(archive, f"{name}_quantiles", (n, d)))
        for name in ("base", "redrawn")
    )
    seed = None if header["seed"] is None else whole_number("seed", header["seed"], least=0)
    # A later release may add settings without raising the version.
    known = {field.name for field in fields(Settings)}
    return Saved(
        Design(inputs, base, redrawn, str(header["sampler"]), seed, np.arange(n), line_draws),
        _array(archive, "tried", (runs,), "b"),
        _array(archive, "outputs", (runs, len(outputs))),
        outputs,
        {int(run): str(text) for run, text in header["failures"].items()},
        Settings(**{name: value for name, value in header["settings"].items() if name in known}),
        _surrogate(header["surrogate"], archive, inputs) if "surrogate" in header else None,
        tuple(map(_caveat, header.get("caveats", ()))),
    )


def _caveat(record: dict[str, Any]) -> Caveat:
    """A saved caveat, even of an unknown kind: the record itself says what it withholds."""
    one_of("what a caveat withholds", record["withholds"], get_args(Withheld))
    kind, finding, cure = (str(record[key]) for key in ("kind", "finding", "cure"))
    names, outputs = (tuple(map(str, record[key])) for key in ("names", "outputs"))
    return Caveat(
        CaveatKind(kind),
        finding,
        cure,
        record["withholds"],
        names,
        outputs,
        float(record.get("margin", 0)),
    )


def _surrogate(record: dict[str, Any], archive: zipfile.ZipFile, inputs: InputSpace) -> Surrogate:
    total = _array(archive, "surrogate_total_errors", (None, len(inputs._factors)))
    first_order = None
    if inputs._joint.independent:
        first_order = _array(archive, "surrogate_first_order_errors", total.shape)
    if not len(total) or not isinstance(record["is_poor"], bool):
        raise ValueError("its surrogate has no errors, or no verdict on its fit")
    actual, known = _array(archive, "surrogate_actual", (None,)), None
    if "surrogate_table_indices.npy" in archive.namelist():
        known = _array(archive, "surrogate_table_indices", (2, total.shape[1]))
    return Surrogate(
        total_errors=total,
        first_order_errors=first_order,
        is_poor=record["is_poor"],
        notice=str(record["notice"]),
        description=str(record["description"]),
        n_runs=whole_number("n_runs", record["n_runs"], least=0),
        q2=float(record["q2"]),
        unexplained=float(record["unexplained"]),
        actual=actual,
        predicted=_array(archive, "surrogate_predicted", actual.shape),
        proposed_laws=tuple(map(str, record["proposed_laws"])),
        notes=tuple(map(str, record["notes"])),
        warnings=tuple(map(str, record["warnings"])),
        table_indices=known,
    )


def _law(record: dict[str, Any], archive: zipfile.ZipFile, uncertain: list[str]) -> Any:
    if record["kind"] == "constant":
        return record["value"]
    if record["kind"] == "range":
        return record["low"], record["high"]
    if record["kind"] == "categorical":
        return Categorical(record["values"], record["weights"])
    if record["kind"] == "table":
        table = _array(archive, f"table_{uncertain.index(record['name'])}", (None, 3))
        return Tabulated(table, discrete=record["discrete"], description=str(record["description"]))
    family = getattr(stats, record["family"], None)
    is_law = isinstance(family, stats.rv_continuous | stats.rv_discrete)
    if family is None or not (is_law or record["family"] in NEW_STYLE_PARAMETERS):
        raise _RefusedError(
            f"The study's input {record['name']!r} has the distribution {record['family']!r}, "
            "which this SciPy lacks. Upgrade SciPy to open it."
        )
    return family(
        **{k: float(v) if isinstance(v, str) else v for k, v in record["parameters"].items()}
    )


def _array(
    archive: zipfile.ZipFile, name: str, expected: tuple[int | None, ...], kind: str = "f"
) -> Any:
    """Read an array, after checking that its header claims no more than the file holds."""
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        try:
            shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        except Exception as error:  # NumPy passes on whatever its parser raises
            raise ValueError(f"the array {name} has no readable header") from error
        fits = len(shape) == len(expected) and all(
            want in (None, got) for want, got in zip(expected, shape, strict=True)
        )
        size = archive.getinfo(f"{name}.npy").file_size - member.tell()
        if not fits or dtype.kind != kind or prod(shape) * dtype.itemsize != size:
            raise ValueError(f"the array {name} has the wrong shape or type")
    # Opened anew, since zipfile may skip the checksum after a seek.
    with archive.open(f"{name}.npy") as member:
        return np.lib.format.read_array(member, allow_pickle=False)


def has_exact_laws(inputs: InputSpace) -> bool:
    """False for loaded inputs of which only tables were saved."""
    joint = inputs._joint
    if isinstance(joint, UserJoint):
        return joint.law is not None
    return not any(isinstance(law, Tabulated) for law in joint.marginals)
