"""The tests' own rules."""

import ast
from pathlib import Path

from portal import timetable
from tests.timetables import ALWAYS, SUBJECTS

TESTS = Path(__file__).parent


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_nothing_is_imported_from_a_test_module():
    found = [
        f"{path.relative_to(TESTS)} imports {name}"
        for path in TESTS.rglob("*.py")
        for name in imported_names(path)
        if name.startswith("tests.") and ".test_" in name
    ]
    assert found == []


def test_each_subject_of_the_steps_marker_names_steps_that_exist(db):
    names = [step.name for step in timetable.steps()]
    starts = [*ALWAYS, *(start for subject in SUBJECTS.values() for start in subject)]
    assert [start for start in starts if not any(name.startswith(start) for name in names)] == []
