"""Models as JSON files, which hold numbers and names and never code.

A file is ``{"format": "bathtub model", "version": 1, "model": PART}``. A part is a number, or an
object whose ``"kind"`` is one of these:

- a name in ``KINDS``. The other keys are the fields of that dataclass, without any leading
  underscore. A field that is absent takes its default, so a class may gain fields that have one;
- ``"scipy"``, with the ``name``, ``shapes``, ``loc`` and ``scale`` of a ``scipy.stats`` law;
- ``"histogram"``, with ``edges`` and ``shares``;
- ``"Normal"``, ``"Uniform"`` or ``"Mixture"``, with the arguments of those newer SciPy classes.

JSON has no infinity, so that is the text ``"inf"`` or ``"-inf"``. Every later release must read
version 1: to rename a field or change its meaning, raise ``VERSION`` and convert the older files.
"""

import json
import math
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import MISSING, Field, fields
from numbers import Real
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, get_origin, get_type_hints

import numpy as np
import scipy
from scipy import stats

from . import checks
from .checks import Array
from .demand.distances import describe, require_distribution, standardise
from .units import Units, as_units

FORMAT, VERSION = "bathtub model", 1
MAX_BYTES = 20_000_000
NEWER_LAWS = {"Normal": (stats.Normal, ["mu", "sigma"]), "Uniform": (stats.Uniform, ["a", "b"])}
# The dataclasses that a file can hold. Being names, they load only when a file needs them.
KINDS = {
    "model": "bathtub.model:Model",
    "greenshields": "bathtub.model:greenshields",
    "trapezoidal": "bathtub.model:trapezoidal",
    "calibrated model": "bathtub.field.calibration:CalibratedModel",
    "daily distances": "bathtub.field.calibration:DailyDistances",
    "fitted speed law": "bathtub.field.speed_law:SpeedFit",
}


def save(model: Any, path: str | os.PathLike[str], overwrite: bool) -> None:
    """Write ``model``. A refusal or a failure leaves any earlier file as it was."""
    document = {"format": FORMAT, "version": VERSION, "model": _encode(model, "model")}
    content = (json.dumps(document, indent=1, allow_nan=False) + "\n").encode()
    checks.within_limit("bytes", len(content), MAX_BYTES, "Use histograms with fewer bins.")
    path = Path(path).expanduser()
    if overwrite and path.is_file():
        path = path.resolve()
        with draft_in(path.parent) as draft:
            draft.write_bytes(content)
            shutil.copymode(path, draft)
            draft.replace(path)
        return
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give a file's name, such as model.json.")
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise FileExistsError(f"{path} exists. Give another name, or overwrite=True.") from None


@contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """Create an empty, private file, and remove it afterwards unless it was moved.

    This tries once. On Windows, ``tempfile`` retries for hours in a folder that denies writing.
    """
    draft = folder / f".{uuid.uuid4().hex}.draft"
    try:
        draft.touch(stat.S_IRUSR | stat.S_IWUSR, exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(folder)) from None
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def load(path: str | os.PathLike[str], expected: type) -> Any:
    """Read a file that holds an ``expected``, or say what is wrong with it."""
    path = Path(path).expanduser()
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    remedy = "Give a file that model.save() wrote."
    checks.within_limit(f"bytes in {path}", len(content), MAX_BYTES, remedy)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        raise ValueError(f"{path} is not JSON, or is cut short. {remedy}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is not a saved model. {remedy}")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"{path} has version {version} of the format, and this bathtub reads up to version "
            f"{VERSION}. Upgrade bathtub."
        )
    try:
        if type(version) is not int or version < 1:
            raise ValueError("It has no valid version.")
        _only(document, "It", "format", "version", "model")
        with np.errstate(all="raise", under="ignore"):
            model = _decode(document["model"], "model", {})
        if not isinstance(model, expected):
            raise ValueError("It holds no model.")
    except KeyError as error:
        raise ValueError(f"{path} is damaged: {error} is missing. Save the model again.") from None
    except (ValueError, TypeError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"{path} is damaged, or from a newer bathtub. {error}") from None
    return model


def _encode(part: Any, where: str) -> Any:
    if part is None or isinstance(part, bool | str):
        return part
    if isinstance(part, np.ndarray | np.generic):
        return _encode(part.tolist(), where)
    if isinstance(part, Real):
        return float(part) if math.isfinite(part) else str(float(part))
    if isinstance(part, tuple | list):
        return [_encode(item, where) for item in part]
    for name, cls in KINDS.items():
        if cls == f"{type(part).__module__}:{type(part).__qualname__}":
            values = {key: getattr(part, field.name) for key, field in _saved_fields(part).items()}
            return {"kind": name} | {key: _encode(value, key) for key, value in values.items()}
    return {key: _encode(value, where) for key, value in _law_as_numbers(part, where).items()}


def _saved_fields(dataclass: Any) -> dict[str, Field[Any]]:
    """Return the fields by their keys in a file. No file holds the trips of a calibration."""
    return {field.name.lstrip("_"): field for field in fields(dataclass) if field.name != "trips"}


def _law_as_numbers(law: Any, where: str) -> dict[str, Any]:
    family = getattr(law, "dist", law)
    if type(family) is stats.rv_histogram:
        edges = getattr(family, "_hbins", None)  # SciPy has no public name for them.
        if edges is None:
            raise ValueError(
                f"{where} is a histogram, whose edges bathtub cannot read from SciPy "
                f'{scipy.__version__}. Install one that it can: pip install "scipy<1.19".'
            )
        shares = np.diff(family.cdf(edges))
        if law.support() != family.support():  # it was given a loc or a scale
            edges = np.interp(edges, family.support(), law.support())
        return {"kind": "histogram", "edges": edges, "shares": shares}
    if isinstance(family, stats.rv_continuous):
        shape, loc, scale = standardise(law() if law is family else law)
        if shape.law is getattr(stats, family.name, None):
            numbers = {"shapes": shape.arguments, "loc": loc, "scale": scale}
            return {"kind": "scipy", "name": family.name} | numbers
    if type(law) is stats.Mixture:
        return {"kind": "Mixture", "components": law.components, "weights": law.weights}
    for name, (cls, keys) in NEWER_LAWS.items():
        if isinstance(law, cls):
            return {"kind": name} | {key: getattr(law, key) for key in keys}
    raise ValueError(
        f"{where} is {describe(law)}, which a file of numbers cannot hold. Models can be saved "
        "with greenshields(), trapezoidal() or a calibrated speed law, with a histogram or a named "
        "SciPy distribution, and with no kernel. For any other, keep the code that builds it."
    )


def _decode(part: Any, where: str, seen: dict[str, Any]) -> Any:
    """Return a number or an object. Equal parts become one object, as they were when saved."""
    if part is None:
        return None
    if not isinstance(part, dict):
        return _number(part, where)
    text = json.dumps(part)
    if text not in seen:
        if part["kind"] in KINDS:
            seen[text] = _decode_dataclass(resolve_name(KINDS[part["kind"]]), part, where, seen)
        else:
            seen[text] = _decode_law(part, where)
            require_distribution(where, seen[text])
    return seen[text]


def _only(part: dict[str, Any], where: str, *keys: str) -> None:
    """Refuse an entry that would be ignored, such as a misspelt one."""
    if unknown := part.keys() - set(keys):
        raise ValueError(f"{where} has the unknown entry {min(unknown)!r:.40}.")


def _decode_dataclass(cls: type, part: dict[str, Any], where: str, seen: dict[str, Any]) -> Any:
    _only(part, where, "kind", *_saved_fields(cls))
    hints, given, later = get_type_hints(cls), {}, {}
    for key, field in _saved_fields(cls).items():
        if key in part or field.default is MISSING:
            value = _decode_field(part[key], hints[field.name], key, seen)
            if field.init:
                given[field.name] = value
            else:
                later[field.name] = value
    found = cls(**given)
    vars(found).update(later)
    return found


def _decode_field(part: Any, hint: Any, where: str, seen: dict[str, Any]) -> Any:
    if hint is Units:
        return as_units(part)
    if hint == Array:
        return checks.vector(where, _numbers(part, where))
    if get_origin(hint) is tuple:
        return tuple(_decode(item, where, seen) for item in part)
    value = part if hint in (bool, int, str) else _decode(part, where, seen)
    fits = True
    with suppress(TypeError):  # Any and Callable[...] cannot be tested; their class checks them
        fits = isinstance(value, hint)
    if not fits:
        raise ValueError(f"{where} has the wrong type.")
    return value


def _decode_law(part: dict[str, Any], where: str) -> Any:
    kind = part["kind"]
    if kind == "histogram":
        _only(part, where, "kind", "edges", "shares")
        edges = checks.times("edges", _numbers(part["edges"], "edges"))
        shares = checks.vector("shares", _numbers(part["shares"], "shares"))
        if shares.size != edges.size - 1 or shares.min() < 0 or not math.isclose(shares.sum(), 1):
            raise ValueError(f"The shares of {where} do not divide the trips among its bins.")
        return stats.rv_histogram((shares, edges), density=False).freeze()
    if kind == "scipy":
        _only(part, where, "kind", "name", "shapes", "loc", "scale")
        # Only a distribution is ever called, whatever name the file gives.
        family = vars(stats).get(part["name"])
        if not isinstance(family, stats.rv_continuous):
            raise ValueError(f"SciPy has no continuous distribution {part['name']!r:.40}.")
        loc, scale = _numbers([part["loc"], part["scale"]], where)
        return family(*_numbers(part["shapes"], where), loc=loc, scale=scale)
    if kind == "Mixture":
        _only(part, where, "kind", "components", "weights")
        components = [_decode_law(one, where) for one in part["components"]]
        return stats.Mixture(components, weights=_numbers(part["weights"], "weights"))
    if kind in NEWER_LAWS:
        cls, keys = NEWER_LAWS[kind]
        _only(part, where, "kind", *keys)
        return cls(**{key: _number(part[key], key) for key in keys})
    raise ValueError(f"{where} is of the unknown kind {kind!r:.40}.")


def _number(part: Any, where: str) -> float:
    if part in ("inf", "-inf") or (type(part) in (int, float) and not math.isnan(part)):
        return float(part)
    raise ValueError(f"{where} is not a number.")


def _numbers(part: Any, where: str) -> list[float]:
    if not isinstance(part, list):
        raise ValueError(f"{where} is not a list of numbers.")
    return [_number(item, where) for item in part]
