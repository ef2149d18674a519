"""The two kinds of admin page: reference data, whose changes are audited, and books, which are read-only."""

from typing import Any

from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest

from portal import audit, clock
from portal.models import Member
from portal.web.actions import actor


class Audited(admin.ModelAdmin[Any]):
    # Fields that other records depend on, and that are therefore set once.
    fixed_fields: tuple[str, ...] = ()

    def get_readonly_fields(self, request: HttpRequest, obj: Model | None = None) -> tuple[str, ...]:
        return (*self.readonly_fields, *(self.fixed_fields if obj else ()))

    def construct_change_message(self, request: HttpRequest, form: Any, formsets: Any, add: bool = False) -> Any:
        changes = [name if "password" in name else f"{name}: {form.cleaned_data[name]}" for name in form.changed_data]
        for line in (each for formset in formsets or () for each in formset.forms if each.has_changed()):
            changes.append(
                f"{line.instance}: " + " ".join(f"{name} {line.cleaned_data.get(name)}" for name in line.changed_data)
            )
        form.instance.audited_changes = ", ".join(changes)
        return super().construct_change_message(request, form, formsets, add)

    def log_addition(self, request: HttpRequest, obj: Model, message: Any) -> Any:
        self._record(request, obj, "added")
        return super().log_addition(request, obj, message)

    def log_change(self, request: HttpRequest, obj: Model, message: Any) -> Any:
        self._record(request, obj, "changed")
        return super().log_change(request, obj, message)

    def log_deletions(self, request: HttpRequest, queryset: Any) -> Any:
        for thing in queryset:
            self._record(request, thing, "deleted")
        return super().log_deletions(request, queryset)

    def _record(self, request: HttpRequest, thing: Model, verb: str) -> None:
        member_id = thing.pk if isinstance(thing, Member) else getattr(thing, "member_id", None)
        changes = getattr(thing, "audited_changes", "")
        summary = f"{verb.capitalize()} {thing._meta.verbose_name} {thing}" + (f" ({changes})" if changes else "")
        audit.record(f"admin.{verb}", thing, summary, actor=actor(request), members=[member_id], at=clock.now())


class Fixed(Audited):
    """Rows that Novate ships with: an admin changes their settings, and neither adds nor removes them."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False


class ReadOnly(Fixed):
    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False
