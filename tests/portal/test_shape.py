"""Every app has the one shape that docs/architecture.md gives, and only its services write."""

import ast

import pytest

from tests.installations import CHECKOUT

APPS = [
    CHECKOUT / "collateral",
    CHECKOUT / "reports",
    *sorted(path.parent for path in (CHECKOUT / "clearing").glob("*/__init__.py")),
]
NAMES = {
    *("rules", "models", "services", "selectors", "urls", "views", "api", "tasks", "admin"),
    *("forms", "serializers", "tables", "files"),
    *("__init__", "apps", "management", "migrations"),  # Python's and Django's own.
}
# The report declarations, and the SFTP server, are entries of their own kinds.
FURTHER_NAMES = {"reports": {"catalogue", "sftp"}}
WRITING_METHODS = {"save", "create", "delete", "bulk_create", "bulk_update", "get_or_create", "update_or_create"}
WRITING_FUNCTIONS = {
    "audit": {"record", "record_each"},
    "bulk": {"copy"},
    "jobs": {"enqueue", "enqueue_anew"},
    "notices": {"tell_member", "tell_staff", "tell_users"},
}

each_app = pytest.mark.parametrize("app", APPS, ids=lambda path: path.name)


def modules(app):
    """Return the app's files by the part of its shape that each belongs to."""
    return [(path.relative_to(app).parts[0].removesuffix(".py"), path) for path in sorted(app.rglob("*.py"))]


def writes_in(source):
    """Return the line of each call that writes to the database."""
    lines = []
    for node in ast.walk(ast.parse(source)):
        if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)):
            continue
        owner = ast.unparse(node.func.value)
        # A queryset is updated by keyword, and a dictionary or a set with one argument.
        is_update = node.func.attr == "update" and not node.args
        is_method = node.func.attr in WRITING_METHODS and owner != "super()"
        if is_update or is_method or node.func.attr in WRITING_FUNCTIONS.get(owner, ()):
            lines.append(node.lineno)
    return lines


@each_app
def test_an_app_uses_only_the_agreed_names(app):
    assert {part for part, _ in modules(app)} - NAMES - FURTHER_NAMES.get(app.name, set()) == set()


@each_app
def test_an_app_with_pages_has_its_own_urls_and_templates(app):
    parts = {part for part, _ in modules(app)}
    assert ("views" in parts) == ("urls" in parts)
    for part, path in modules(app):
        assert part == "urls" or "urlpatterns" not in path.read_text(), path
        assert '"clearing/' not in path.read_text(), f"{path} names a template outside templates/{app.name}"


@each_app
def test_only_services_write(app):
    found = [
        f"{path.relative_to(CHECKOUT)}:{line}"
        for part, path in modules(app)
        if part not in ("services", "migrations")
        for line in writes_in(path.read_text())
    ]
    assert found == []


def test_a_write_would_be_seen():
    source = "row.save()\nrows.update(a=1)\nmapping.update(other)\naudit.record(thing)\nrows.filter(a=1)"
    assert writes_in(source) == [1, 2, 4]


@each_app
def test_every_public_service_selector_and_rule_has_a_docstring(app):
    bare = [
        f"{path.relative_to(CHECKOUT)}:{node.name}"
        for part, path in modules(app)
        if part in ("services", "selectors", "rules")
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
        and not node.name.startswith("_")
        and not ast.get_docstring(node)
    ]
    assert bare == []
