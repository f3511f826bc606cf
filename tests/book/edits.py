"""A reader's edits of a chapter's first cell, written as the exercises write them."""

import ast
import re
from types import SimpleNamespace

from tests.book.chapter_runs import run, without_solutions


def edits_in(text):
    """List the edits that an exercise asks for: `T = 16`, `speed=...`, or a new value to return."""
    returned = re.findall(r"`(\w+)` return `([^`]+)`", text)
    return re.findall(r"`(\w+ ?= ?[^`]+)`", text) + [
        f"def {name}(t): return {value}" for name, value in returned
    ]


def run_with(chapter, edits):
    """Run an edited chapter, and return its variables with what it `printed` and `drew`."""
    imports, case, *rest = without_solutions(chapter)
    names = {}
    printed, drew = run([imports, edited(case, edits), *rest], names)
    return SimpleNamespace(**names, printed=printed, drew=drew)


def edited(source, edits):
    """Return ``source`` with each edit made in the first place that defines its name."""
    cell = ast.parse(source)
    for edit in edits:
        new = ast.parse(edit).body[0]
        if re.match(r"\w+=", edit):
            _set_argument(cell, _name(new), new.value)
        else:
            _set_variable(cell, new)
    return ast.unparse(cell)


def _name(statement):
    if isinstance(statement, ast.Assign):
        return ast.unparse(statement.targets[0])
    return getattr(statement, "name", "")


def _set_argument(cell, name, value):
    for statement in cell.body:
        for node in ast.walk(statement):
            if isinstance(node, ast.keyword) and node.arg == name:
                node.value = value
                return
            if isinstance(node, ast.arguments) and node.defaults and node.args[-1].arg == name:
                node.defaults[-1] = value
                return
    raise LookupError(f"The cell has no argument {name}.")


def _set_variable(cell, new):
    for place, statement in enumerate(cell.body):
        names = re.findall(r"\w+", _name(statement))
        if names == [_name(new)]:
            cell.body[place] = new
            return
        if _name(new) in names:
            statement.value.elts[names.index(_name(new))] = new.value
            return
    raise LookupError(f"The cell does not define {_name(new)}.")
