"""Every released module, function and class still imports from its old path, and takes its old arguments."""

import ast
import re
import subprocess
import sys
from functools import reduce
from importlib import import_module

import pytest

from portal import clock, jobs, moved
from portal.models import Job
from tests.house import work
from tests.installations import CHECKOUT
from tests.stored import FOLDER, names


def released():
    for listing in sorted(FOLDER.glob("*.names.txt")):
        for line in listing.read_text().splitlines():
            path, *arguments = line.split()
            yield path, arguments


def find(path):
    module, _, name = path.partition(":")
    return reduce(getattr, name.split(".") if name else [], import_module(module))


def breaks(old, new):
    """Yield each way in which a call that was written for the old arguments could fail on the new."""

    def bare(word):
        return word.strip(":?")

    def by_position(words):
        return [bare(word) for word in words if word[0] not in ":*"]

    known = {bare(word): word for word in new}
    if by_position(new)[: len(by_position(old))] != by_position(old):
        yield "its positional arguments differ"
    for word in old:
        if bare(word) not in known:
            yield f"it has lost {bare(word)}"
        elif word.endswith("?") and not known[bare(word)].endswith("?"):
            yield f"{bare(word)} is now required"
    for word in new:
        if bare(word) not in map(bare, old) and not word.endswith("?") and word[0] != "*":
            yield f"it needs {bare(word)} too"


def test_every_released_name_imports_and_takes_its_old_arguments():
    faults = []
    for path, old in released():
        try:
            thing = find(path)
        except (ImportError, AttributeError) as error:
            faults.append(f"{path}: {error}")
        else:
            faults += [f"{path}: {fault}" for fault in breaks(old, names.arguments(thing))]
    assert faults == [], "\n".join(faults)


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (["b", "a", ":c?"], "its positional arguments differ"),
        (["a", "b"], "it has lost c"),
        (["a", "b", ":c"], "c is now required"),
        (["a", "b", ":c?", ":d"], "it needs d too"),
    ],
)
def test_a_break_in_arguments_would_be_seen(new, fault):
    assert list(breaks(["a", "b", ":c?"], new)) == [fault]


def test_every_line_of_the_table_leads_somewhere():
    for module, moves in moved.table().items():
        assert not moves.successor or import_module(moves.successor)
        for name, (new_module, new_name) in moves.names.items():
            assert getattr(import_module(module), name) is getattr(import_module(new_module), new_name)


def test_an_old_path_imports_in_a_program_that_has_imported_nothing_else():
    program = (
        "from clearing.valuation.holdings import Holding\n"
        "from portal.money import of\n"
        "print(Holding.from_economics, of(1.5, 'EUR'))"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=CHECKOUT, capture_output=True, text=True)
    assert done.stdout.endswith(" 1.50\n"), done.stderr


def test_replacing_a_name_at_its_old_path_replaces_it_at_the_new(monkeypatch):
    monkeypatch.setattr(find("portal.money"), "of", round)
    assert find("portal.money:from_float") is round
    monkeypatch.undo()
    assert find("portal.money:from_float") is not round


def test_a_pending_job_that_names_its_task_by_an_old_path_is_run(db):
    old_path = ".".join(["clearing.margin.runs", "run"])
    assert old_path.rpartition(".")[0] in moved.table()
    job = jobs.enqueue(old_path, key="stored", title="A job from before the move", as_of=clock.now())
    work()
    assert Job.objects.get(pk=job.pk).status == "done"


def test_a_class_method_that_became_a_service_still_adds_a_currency(db):
    asset = find("collateral.models:Asset")
    assert asset.cash("ISK").is_eligible is False
    assert asset.objects.filter(code="ISK").exists()


def old_names_in(path):
    """Yield each old name that a file imports, reaches through an imported module, or gives as a dotted string."""
    tree = ast.parse(path.read_text())
    imported = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module:
            imported |= {each.asname or each.name: f"{node.module}.{each.name}" for each in node.names}
    used = set(imported.values())
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in imported:
            used.add(f"{imported[node.value.id]}.{node.attr}")
        elif (
            isinstance(node, ast.Constant) and isinstance(node.value, str) and re.fullmatch(r"\w+(\.\w+)+", node.value)
        ):
            used.add(node.value)
    return sorted(filter(is_old, used))


def is_old(dotted):
    module, _, name = dotted.rpartition(".")
    if dotted in moved.table() and not hasattr(import_module(dotted), "__file__"):
        return True
    if module not in moved.table():
        return False
    try:
        import_module(dotted)
    except ImportError:
        return name not in vars(import_module(module)) and hasattr(import_module(module), name)
    return False


def test_our_own_code_uses_no_old_name():
    tests = [path for path in (CHECKOUT / "tests").rglob("*.py") if path.name != "test_moved_names.py"]
    found = {str(path): old for path in [*names.source_files(CHECKOUT), *tests] if (old := old_names_in(path))}
    assert found == {}
