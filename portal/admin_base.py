"""The two kinds of admin page: reference data, whose changes are audited, and books, which are read-only."""

from dataclasses import dataclass, field
from typing import Any

from django.contrib import admin
from django.contrib.admin.utils import flatten_fieldsets
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Model, QuerySet
from django.forms import CheckboxInput, DecimalField, ModelForm, TextInput
from django.http import HttpRequest

from portal import audit, clock, differences
from portal.differences import Snapshot
from portal.models import Member
from portal.web.actions import actor
from portal.web.fields import AmountField


@dataclass(frozen=True)
class Edit:
    """What an admin did to one record."""

    verb: str  # Added, changed or deleted, in lower case.
    thing: Model
    fields: dict[str, str]  # A phrase for each field, by its name.
    rows: list[str] = field(default_factory=list)  # A phrase for each inline row.

    @property
    def summary(self) -> str:
        details = "; ".join([*self.fields.values(), *self.rows])
        kind = str(self.thing._meta.verbose_name)
        name = str(self.thing) if kind.lower() in str(self.thing).lower() else f"{kind} {self.thing}"
        return f"{self.verb.capitalize()} {name}" + (f" ({details})" if details else "")


@dataclass(frozen=True)
class Stored:
    """A record and its inline rows, as the database had them at one moment."""

    record: Snapshot
    rows: dict[Any, Snapshot]


class WholeRecordChecks(ModelForm[Any]):
    """Check a record whole, although its form leaves out the fields that are set once."""

    def add_error(self, field: str | None, error: Any) -> None:
        # Django would raise an error of its own for a complaint about a field that is not on the form.
        if field is None and hasattr(error, "error_dict"):
            for name, complaints in error.error_dict.items():
                super().add_error(name if name in self.fields else None, complaints)
        else:
            super().add_error(field, error)

    def full_clean(self) -> None:
        super().full_clean()
        if self.is_bound and not self.errors and not self.instance._state.adding:
            try:
                self.instance.validate_constraints()
            except ValidationError as error:
                self.add_error(None, error)


class TypedDecimal(DecimalField):
    """A decimal that may also be typed as in a file: `500,000`, `106,5` or `10m`. A plain `1.250` keeps its point."""

    widget = TextInput(attrs={"inputmode": "decimal"})

    def to_python(self, value: Any) -> Any:
        try:
            return super().to_python(value)
        except ValidationError:
            return AmountField().to_python(value)


TYPED_DECIMALS: Any = {models.DecimalField: {"form_class": TypedDecimal}}


class Rows(admin.TabularInline[Any, Any]):
    """A record's own rows. Django heads each column, and this also names each box for a screen reader."""

    formfield_overrides = TYPED_DECIMALS
    extra = 0

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        box = super().formfield_for_dbfield(db_field, request, **kwargs)
        if box:
            box.widget.attrs["aria-label"] = box.label
        return box

    def get_formset(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> Any:
        formset: Any = super().get_formset(request, obj, **kwargs)
        formset.deletion_widget = CheckboxInput(attrs={"aria-label": "Delete this row"})
        return formset


class Audited(admin.ModelAdmin[Any]):
    formfield_overrides = TYPED_DECIMALS
    # Fields that other records depend on, and that are therefore set once.
    fixed_fields: tuple[str, ...] = ()

    def get_readonly_fields(self, request: HttpRequest, obj: Model | None = None) -> tuple[str, ...]:
        return (*self.readonly_fields, *(self.fixed_fields if obj else ()))

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form = super().get_form(request, obj, change=change, **kwargs)
        return type(form.__name__, (WholeRecordChecks, form), {"Meta": vars(form)["Meta"]})

    def save_model(self, request: HttpRequest, obj: Model, form: Any, change: bool) -> None:
        form.stored_before = self._stored(request, obj) if change else None
        self.write(request, obj, change)

    def write(self, request: HttpRequest, thing: Model, is_change: bool) -> None:
        """Save the record. The columns that the timetable keeps are left alone, as it may have moved them since."""
        editable = [each.name for each in thing._meta.concrete_fields if each.editable and not each.primary_key]
        thing.save(update_fields=editable if is_change else None)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        before = form.stored_before
        after = self._stored(request, form.instance)
        if before is None:
            edit = Edit("added", form.instance, _whole(after), list(differences.changed_rows({}, after.rows)))
        else:
            fields = differences.changed_fields(before.record, after.record)
            edit = Edit("changed", form.instance, fields, list(differences.changed_rows(before.rows, after.rows)))
        if edit.fields or edit.rows:
            self.record(request, edit)
            self.follow_edit(request, edit, form)

    def follow_edit(self, request: HttpRequest, edit: Edit, form: Any) -> None:
        """Do what follows from an addition or a change, in its transaction."""

    def log_deletions(self, request: HttpRequest, queryset: QuerySet[Any]) -> Any:
        for thing in queryset:
            self.record(request, self.deletion(request, thing))
        return super().log_deletions(request, queryset)

    def deletion(self, request: HttpRequest, thing: Model) -> Edit:
        stored = self._stored(request, thing)
        return Edit("deleted", thing, _whole(stored), list(differences.changed_rows(stored.rows, {})))

    def record(self, request: HttpRequest, edit: Edit) -> None:
        member_id = getattr(edit.thing, "member_id", None)
        if isinstance(edit.thing, Member) and edit.verb != "deleted":
            member_id = edit.thing.pk
        action = f"admin.{edit.verb}"
        audit.record(action, edit.thing, edit.summary, actor=actor(request), members=[member_id], at=clock.now())

    def _stored(self, request: HttpRequest, thing: Model) -> Stored:
        fresh = self.model._default_manager.get(pk=thing.pk)
        rows = {}
        for formset, _ in self.get_formsets_with_inlines(request, fresh):
            names = set(formset.form.base_fields) - {formset.fk.name}
            for row in formset(instance=fresh).get_queryset():
                rows[row._meta.label, row.pk] = differences.snapshot(row, names)
        return Stored(differences.snapshot(fresh, flatten_fieldsets(self.get_fieldsets(request, fresh))), rows)


def _whole(stored: Stored) -> dict[str, str]:
    return {"": stored.record.listed}


class Fixed(Audited):
    """Rows that Novate ships with: an admin changes their settings, and neither adds nor removes them."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False


class ReadOnly(Fixed):
    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False
