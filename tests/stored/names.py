"""The importable names of a release, with their arguments. `python -m tests.stored.names` prints today's."""

import inspect
import os
from importlib import import_module
from inspect import Parameter
from pathlib import Path

import django

PACKAGES = ("portal", "collateral", "clearing", "reports")
_MARKS = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**", Parameter.KEYWORD_ONLY: ":"}


def source_files(root):
    """Return the packages' Python files, but for migrations and the programs' entry points."""
    files = (path for package in PACKAGES for path in sorted((root / package).rglob("*.py")))
    return [path for path in files if "migrations" not in path.parts and path.name != "__main__.py"]


def module_name(path, root):
    return ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")


def arguments(thing):
    """Return a word for each argument: `:` marks one given by keyword only, and `?` one that has a default."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        f"{_MARKS.get(each.kind, '')}{each.name}{'' if each.default is Parameter.empty else '?'}" for each in parameters
    ]


def _own(module):
    for name, thing in vars(module).items():
        is_own = callable(thing) and getattr(thing, "__module__", "") == module.__name__
        if (
            is_own
            and not name.startswith("_")
            and (inspect.isclass(thing) or inspect.isfunction(inspect.unwrap(thing)))
        ):
            yield name, thing


def _methods(cls):
    """Yield the public methods that a class defines, but for a table's renderers and a viewset's routes.

    Only their libraries call those, and the schema holds the routes.
    """
    for name, member in vars(cls).items():
        function = getattr(member, "__func__", member)
        is_own = inspect.isfunction(function) and function.__module__ == cls.__module__ and function.__name__ == name
        if is_own and not name.startswith(("_", "render_")) and not hasattr(function, "mapping"):
            yield name


def lines(root):
    """Yield a line for each module, and for each of its functions, classes and methods."""
    for path in source_files(root):
        module = import_module(module_name(path, root))
        yield module.__name__
        for name, thing in _own(module):
            yield " ".join([f"{module.__name__}:{name}", *arguments(thing)])
            for method in _methods(thing) if inspect.isclass(thing) else ():
                yield " ".join([f"{module.__name__}:{name}.{method}", *arguments(getattr(thing, method))])


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    print("\n".join(lines(Path.cwd())))
