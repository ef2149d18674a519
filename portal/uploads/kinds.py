"""What a kind of upload is. Each capability declares its own, and settings name them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Generic, TypeVar

from django.conf import settings
from django.http import Http404
from django.utils.module_loading import import_string

from portal import words
from portal.models import Upload, User
from portal.reading.columns import Layout
from portal.reading.options import Options
from portal.reading.results import Problem, Question, Reading
from portal.roles import Role
from portal.timeline import Stage

T = TypeVar("T")

LINES_SHOWN = 200
# The option that holds the route of the list on which an upload's rows were chosen, if the portal wrote its file.
CHOSEN_ON = "chosen_on"


@dataclass
class Outcome:
    """What applying a file did. A preview's is the same, and its work is then rolled back."""

    columns: list[str]
    summary: str = ""
    accepted: int = 0
    lines: list[dict[str, Any]] = field(default_factory=list)
    line_count: int = 0
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)

    def add_line(self, status: str, cells: Callable[[], list[str]], page: Any = None) -> None:
        """Note one item of the file, and the object it became. Only the first are shown, so `cells` is lazy."""
        self.line_count += 1
        if len(self.lines) < LINES_SHOWN:
            link = page.get_absolute_url() if page else ""
            self.lines.append({"status": status, "cells": cells(), "link": link})


@dataclass(frozen=True)
class Kind(Generic[T]):
    """A kind of upload: who may send it, how it is read, and what it does."""

    name: str
    title: str
    about: str
    roles: tuple[Role, ...]
    layout: Layout
    read: Callable[[bytes, Options], Reading[T]]
    describe: Callable[[T], Mapping[str, Any]]
    apply: Callable[[list[T], Upload], Outcome]
    sample: Callable[[User, datetime], Iterable[Mapping[str, Any]]]
    formats: str = "CSV, XLSX or XLS"
    # The guided path of a job that goes on after its upload. It is given no upload until a file is chosen.
    path: Callable[[Upload | None, User], list[Stage]] | None = None

    @property
    def in_a_sentence(self) -> str:
        return words.lowered(self.title)


def named(name: str) -> Kind[Any]:
    """Return the kind of upload that has this name."""
    if name not in settings.UPLOAD_KINDS:
        raise Http404("No such kind of upload.")
    kind: Kind[Any] = import_string(settings.UPLOAD_KINDS[name])
    return kind


def every() -> list[Kind[Any]]:
    """Return every kind of upload."""
    return [named(name) for name in settings.UPLOAD_KINDS]


def open_to(user: User) -> list[Kind[Any]]:
    """Return the kinds of upload that this user may send."""
    return [kind for kind in every() if user.role in kind.roles]
