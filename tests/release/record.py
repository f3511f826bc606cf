"""Record what a release offers to programs and to readers' copies of its chapters.

In a checkout of the release:

    python tests/release/record.py > tests/release/COMMIT.json
"""

import ast
import inspect
import json
import re
import runpy
from dataclasses import fields, is_dataclass
from pathlib import Path

ADDRESS = re.compile(r" at 0x\w+")  # Where a function lies in memory differs from run to run.


def resolve(name):
    """Return the object that ``module:attribute.attribute`` names."""
    module, _, path = name.partition(":")
    first, *rest = path.split(".")
    scope = {}
    exec(f"from {module} import {first}", scope)
    found = scope[first]
    for attribute in rest:
        found = getattr(found, attribute)
    return found


def parameters(function):
    """List the public parameters: name, kind, and the default if there is one."""
    listed = []
    for p in inspect.signature(function).parameters.values():
        if not p.name.startswith("_"):
            default = None if p.default is p.empty else ADDRESS.sub("", repr(p.default))
            listed.append([p.name, p.kind.name, default])
    return listed


def attributes(cls):
    names = {f.name for f in fields(cls)} if is_dataclass(cls) else set()
    return sorted(name for name in names.union(dir(cls)) if not name.startswith("_"))


def documented(book):
    """Yield each name of the API reference."""
    for module in runpy.run_path(str(book / "_tools" / "reference.py"))["public_modules"]():
        yield from (f"{module.__name__}:{name}" for name in module.__all__)


def imported(notebook):
    """Yield each name that a chapter imports, or takes from a module that it imports."""
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    tree = ast.parse("\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "code"))
    modules = {"bt": "bathtub"}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("bathtub"):
            for alias in node.names:
                yield f"{node.module}:{alias.name}"
                if inspect.ismodule(resolve(f"{node.module}:{alias.name}")):
                    modules[alias.asname or alias.name] = f"{node.module}.{alias.name}"
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in modules:
            yield f"{modules[node.value.id]}:{node.attr}"


def describe(name):
    """Yield a name with what callers rely on, and the same for each method of a class."""
    found = resolve(name)
    if inspect.isclass(found):
        yield name, {"parameters": parameters(found), "attributes": attributes(found)}
        for attribute in attributes(found):
            if inspect.isfunction(getattr(found, attribute, None)):
                yield from describe(f"{name}.{attribute}")
    elif callable(found):
        yield name, {"parameters": parameters(found)}
    elif isinstance(found, dict):
        yield name, {"keys": list(found)}
    else:
        yield name, {}


if __name__ == "__main__":
    book = Path("book")
    names = set(documented(book)).union(*map(imported, book.glob("*.ipynb")))
    entries = [entry for name in sorted(names) for entry in describe(name)]
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries]
    print("{\n" + ",\n".join(lines) + "\n}")
