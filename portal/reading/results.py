"""What reading a file gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Generic, TypeVar

from portal import words

T = TypeVar("T")


class Cause(StrEnum):
    """The causes of a problem that a caller acts on."""

    NO_ROWS = "no_rows"


@dataclass(frozen=True, slots=True)
class Problem:
    row: int | None  # As the user's editor shows it.
    column: str | None
    message: str
    cause: Cause | None = None
    hint: str = ""  # The flag or the API field that would settle it. No page shows this.

    def for_programs(self) -> dict[str, Any]:
        """Return the problem as the API and the commands give it, with its hint in its message."""
        return {"row": self.row, "column": self.column, "message": f"{self.message} {self.hint}".strip()}


@dataclass(frozen=True)
class Question:
    """Something that only the sender knows. The answer, one of `choices`, becomes the named option."""

    option: str
    prompt: str
    choices: dict[str, str]

    @property
    def way_out(self) -> str:
        return (
            f"Choose in the preview, or set {self.option} (--{self.option.replace('_', '-')} on the command line) "
            f"to {words.listed(self.choices)}."
        )


class Unreadable(Exception):
    """The file, a row or a value cannot be read, for the reason in the message."""

    def __init__(
        self,
        message: str,
        *,
        row: int | None = None,
        column: str | None = None,
        question: Question | None = None,
        cause: Cause | None = None,
    ) -> None:
        self.message = message
        self.row = row
        self.column = column
        self.question = question
        self.cause = cause
        super().__init__(self.message)


@dataclass(slots=True)
class Record:
    """One row's typed values, by column name. Empty cells, and those that could not be read, are absent."""

    row: int
    values: dict[str, Any] = field(default_factory=dict)
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    unread: set[str | None] = field(default_factory=set)

    def fail(self, column: str | None, message: str) -> None:
        self.errors.append(Problem(self.row, column, message))
        self.unread.add(column)

    def warn(self, column: str | None, message: str) -> None:
        self.warnings.append(Problem(self.row, column, message))

    def need(self, *columns: str, by: str = "Every row") -> None:
        for column in columns:
            if column not in self.values and column not in self.unread:
                self.fail(column, f"{by} needs {column}, and it is empty.")

    @property
    def is_sound(self) -> bool:
        return not self.unread


@dataclass
class Reading(Generic[T]):
    rows: list[T] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)

    def refuse(self, fault: Unreadable) -> None:
        hint = fault.question.way_out if fault.question else ""
        self.errors.append(Problem(fault.row, fault.column, fault.message, fault.cause, hint))
        if fault.question and fault.question.option not in [question.option for question in self.questions]:
            self.questions.append(fault.question)

    def take(self, record: Record, build: Callable[[Record], T | None]) -> None:
        """Add the row that `build` makes of a record, or else the record's errors."""
        try:
            row = build(record)
        except Unreadable as fault:
            record.fail(fault.column, fault.message)
        else:
            if row is not None and record.is_sound:
                self.rows.append(row)
        self.errors += record.errors
        self.warnings += record.warnings
