"""Keeping released names importable after they have moved. `moved_names.txt` is the one table of them.

Programs import Novate's modules, and stored jobs name their tasks by path, so an old path must go on working.
Novate's own code uses none of them.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

TABLE = Path(__file__).with_name("moved_names.txt")
# By old module and name, what stood at the new place before a program replaced it.
_replaced: dict[tuple[str, str], Any] = {}


@dataclass
class Moves:
    """Where the names of one module have gone."""

    successor: str = ""  # The module that has every name which is not listed on its own.
    names: dict[str, tuple[str, str]] = field(default_factory=dict)  # By old name, its new module and name.
    methods: list[tuple[str, str, str]] = field(default_factory=list)  # A class, a method's old name, and its new one.
    # A class, its old class method, and the module and name of the function that does that work now.
    class_methods: list[tuple[str, str, str, str]] = field(default_factory=list)


@cache
def table() -> dict[str, Moves]:
    """Return the table of moved names, by module."""
    by_module: dict[str, Moves] = {}
    for line in TABLE.read_text().splitlines():
        if not line.strip() or line.startswith("#"):
            continue
        old, new = line.split()
        old_module, _, old_name = old.partition(":")
        new_module, _, new_name = new.partition(":")
        moves = by_module.setdefault(old_module, Moves())
        if not old_name:
            moves.successor = new_module
        elif "." in old_name and "." not in new_name:
            class_name, _, old_method = old_name.partition(".")
            moves.class_methods.append((class_name, old_method, new_module, new_name))
        elif "." in old_name:
            class_name, _, old_method = old_name.partition(".")
            moves.methods.append((class_name, old_method, new_name.partition(".")[2]))
        else:
            moves.names[old_name] = (new_module, new_name)
    return by_module


def _file_spec(name: str, folders: Sequence[str] | None) -> ModuleSpec | None:
    """Find a module that still has a file. A folder that holds nothing but old bytecode is not one."""
    spec = PathFinder.find_spec(name, folders)
    return spec if spec and spec.origin else None


class _ModuleWithMovedNames(ModuleType):
    """A module that looks for a name which it lacks in the place to which that name has moved."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__" and "__file__" not in vars(self):
            return _public_names(self.__name__)
        if home := _new_home(self, name):
            return getattr(*home)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        """Pass an assignment on, so that a program which replaces a setting or a function still has its effect."""
        is_own = name in vars(self) or isinstance(value, ModuleType)
        if not is_own and (home := _new_home(self, name)):
            _replaced.setdefault((self.__name__, name), getattr(*home))
            setattr(*home, value)
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        """Undo an assignment that was passed on. That is how `mock.patch` restores a name of this kind."""
        if (self.__name__, name) in _replaced and (home := _new_home(self, name)):
            setattr(*home, _replaced.pop((self.__name__, name)))
        else:
            super().__delattr__(name)


def _new_home(module: ModuleType, name: str) -> tuple[ModuleType, str] | None:
    moves = table()[module.__name__]
    folders = vars(module).get("__path__")
    if name.startswith("__") or (folders and _file_spec(f"{module.__name__}.{name}", folders)):
        return None
    if name in moves.names:
        new_module, new_name = moves.names[name]
        return import_module(new_module), new_name
    if moves.successor and hasattr(successor := import_module(moves.successor), name):
        return successor, name
    return None


def _public_names(module_name: str) -> list[str]:
    moves = table()[module_name]
    inherited = vars(import_module(moves.successor)) if moves.successor else {}
    return [name for name in (*moves.names, *inherited) if not name.startswith("_")]


@dataclass
class _FunctionElsewhere:
    """A class attribute that stands for a function of a higher layer, which is imported only when it is used."""

    module: str
    name: str

    def __get__(self, instance: object, owner: type) -> Any:
        return getattr(import_module(self.module), self.name)


class _GoneModuleLoader(Loader):
    def exec_module(self, module: ModuleType) -> None:
        module.__class__ = _ModuleWithMovedNames


class _RemainingModuleLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        for class_name, old_name, new_name in table()[module.__name__].methods:
            owner = getattr(module, class_name)
            setattr(owner, old_name, vars(owner)[new_name])
        for class_name, old_name, new_module, new_name in table()[module.__name__].class_methods:
            setattr(getattr(module, class_name), old_name, _FunctionElsewhere(new_module, new_name))
        module.__class__ = _ModuleWithMovedNames


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in table():
            return None
        if (spec := _file_spec(name, path)) and spec.origin:
            spec.loader = _RemainingModuleLoader(name, spec.origin)
            return spec
        is_package = any(other.startswith(f"{name}.") for other in table())
        return ModuleSpec(name, _GoneModuleLoader(), is_package=is_package)


def install() -> None:
    """Have Python's imports consult the table. Each of Novate's packages calls this as it is first imported."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
