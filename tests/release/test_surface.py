"""Every released name, argument and attribute is still there."""

import json
from pathlib import Path

import pytest
from record import attributes, parameters, resolve

RELEASED = [
    pytest.param(name, entry, id=f"{path.stem}-{name}")
    for path in sorted(Path(__file__).parent.glob("*.json"))
    for name, entry in json.loads(path.read_text("utf-8")).items()
]


def broken_calls(before, now):
    """List the ways in which a call written for ``before`` could fail or change under ``now``."""
    faults = []
    current = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(before):
        if name not in current:
            faults.append(f"{name} is gone")
            continue
        new_place, new_kind, new_default = current.pop(name)
        if kind != "KEYWORD_ONLY" and (new_place, new_kind) != (place, kind):
            faults.append(f"{name} has moved")
        if default is not None and new_default != default:
            faults.append(f"{name} has another default")
    for name, (_, kind, default) in current.items():
        if default is None and not kind.startswith("VAR"):
            faults.append(f"{name} is new and required")
    return faults


@pytest.mark.parametrize(("name", "entry"), RELEASED)
def test_a_released_name_takes_the_same_calls(name, entry):
    found = resolve(name)
    if "parameters" in entry:
        assert not broken_calls(entry["parameters"], parameters(found))
    if "attributes" in entry:
        assert set(entry["attributes"]) <= set(attributes(found))
    if "keys" in entry:
        assert set(entry["keys"]) <= set(found)


@pytest.mark.parametrize(
    ("changed", "faults"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0: 0, []),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda a, *, b=1, c=2: 0, ["b has moved"]),
        (lambda a, d=0, b=1, *, c=2: 0, ["b has moved"]),
        (lambda a, b=1, *, c=3: 0, ["c has another default"]),
        (lambda a, b=1, *, c=2, d: 0, ["d is new and required"]),
    ],
)
def test_a_planted_break_is_found(changed, faults):
    assert broken_calls(parameters(lambda a, b=1, *, c=2: 0), parameters(changed)) == faults
