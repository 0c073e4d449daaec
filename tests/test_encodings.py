"""Every text file is opened with an encoding, since the default on Windows is not UTF-8.

Ruff's rule for this sees only the calls whose receiver it can tell is a path.
"""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = "dualpkg", "benchmarks", "tests", "tools"


def lacks_encoding(call):
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
    options = {keyword.arg: keyword.value for keyword in call.keywords}
    if "encoding" in options:
        return False
    if name == "open":
        in_order = call.args if isinstance(call.func, ast.Attribute) else call.args[1:]
        mode = in_order[0] if in_order else options.get("mode")
        return "b" not in getattr(mode, "value", "") if isinstance(mode, ast.Constant) else mode is None
    return isinstance(call.func, ast.Attribute) and (name, len(call.args)) in {
        ("read_text", 0),
        ("write_text", 1),
    }


def faulty_lines(source):
    calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
    return [call.lineno for call in calls if lacks_encoding(call)]


def test_no_file_is_opened_in_the_default_encoding():
    paths = [*ROOT.glob("*.py"), *(path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py"))]
    assert ROOT / "conftest.py" in paths
    assert not [f"{path}:{line}" for path in paths for line in faulty_lines(path.read_bytes())]


@pytest.mark.parametrize(
    "call", ["open(p)", "open(p, 'w')", "p.open()", "a.p.read_text()", "p.write_text(s)"]
)
def test_each_way_to_forget_it_is_found(call):
    assert faulty_lines(call) == [1]
