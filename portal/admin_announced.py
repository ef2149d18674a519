"""The admin page of reference data that touches members.

Saving first makes the change, sees what it does, and rolls it back to show that. Once the admin has confirmed it,
the same change is made for good and the members are told.
"""

from copy import copy
from datetime import datetime
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils.module_loading import import_string

from portal import clock, impacts
from portal.admin_base import Audited, Edit
from portal.errors import Refused
from portal.impacts import AccountCover, Consequence, Impact
from portal.models import Account, Member
from portal.web.actions import actor

CONFIRMATION = "_confirmed"
COVER_NOW = "collateral.selectors.forecasts.cover_now"
COVER_AFTER_MARGIN = "clearing.margin.selectors.forecasts.cover_on_new_parameters"
NEXT_MARGIN_RUN = "Margin follows it from the next margin run, and a shortfall is called at the call after that."


class Unconfirmed(Exception):
    """Raised to roll back a change that the admin has yet to confirm."""

    def __init__(self, impact: Impact) -> None:
        super().__init__(impact.summary)
        self.impact = impact


class Announced(Audited):
    # The fields whose change touches members. None is all of them. A change to an inline row always does.
    member_fields: tuple[str, ...] | None = None
    # Whether adding or deleting a whole record touches members too.
    announces_records = True
    # Whether a record is one member's business alone.
    is_private = False
    # What such a change does and when, for the admin and for the members.
    effect = "It takes effect at once."
    # The name of the page that members are sent to.
    members_page = "home"
    # The dotted name of a function of the record and the time, which gives each account's cover after the change.
    forecast = ""

    delete_confirmation_template = "admin/confirm_deletion.html"

    def headline(self, edit: Edit) -> str:
        return edit.summary

    def effect_of(self, edit: Edit) -> str:
        return self.effect

    def follow_up(self, request: HttpRequest, edit: Edit, now: datetime) -> list[Consequence]:
        """Bring the work that is under way into line with the change, and return what that does to members."""
        return []

    def get_actions(self, request: HttpRequest) -> dict[str, Any]:
        actions = super().get_actions(request)
        if self.announces_records:
            # Each deletion has an impact of its own to show.
            actions.pop("delete_selected", None)
        return actions

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            return super().changeform_view(request, *args, **kwargs)
        except Unconfirmed as unconfirmed:
            return self._confirmation_page(request, unconfirmed.impact)
        except Refused as refusal:
            messages.error(request, refusal.message)
            return redirect(request.get_full_path())

    def save_model(self, request: HttpRequest, obj: Model, form: Any, change: bool) -> None:
        form.cover_before = self._cover_now()
        super().save_model(request, obj, form, change)

    def follow_edit(self, request: HttpRequest, edit: Edit, form: Any) -> None:
        if edit.verb == "changed":
            # Members do not hear of the fields that are the house's own business.
            told = {name: text for name, text in edit.fields.items() if self._touches_members(name)}
            edit = Edit(edit.verb, edit.thing, told, edit.rows)
        elif not self.announces_records:
            return
        if not (edit.fields or edit.rows):
            return
        impact = self._impact(request, edit, form.cover_before)
        if impact.members and request.POST.get(CONFIRMATION) != impact.digest:
            raise Unconfirmed(impact)
        self._announce(request, impact, edit.thing)

    def render_delete_form(self, request: HttpRequest, context: dict[str, Any]) -> HttpResponse:
        if self.announces_records and not context["protected"] and not context["perms_lacking"]:
            with transaction.atomic():
                context["impact"] = self._delete(request, context["object"])
                transaction.set_rollback(True)
        return super().render_delete_form(request, context)

    def delete_model(self, request: HttpRequest, obj: Model) -> None:
        if self.announces_records:
            self._announce(request, self._delete(request, obj), obj)
        else:
            super().delete_model(request, obj)

    def _delete(self, request: HttpRequest, thing: Model) -> Impact:
        edit = self.deletion(request, thing)
        before = self._cover_now()
        # Deleting empties an instance's key, which the audit entries need.
        copy(thing).delete()
        return self._impact(request, edit, before)

    def _touches_members(self, field: str) -> bool:
        return self.member_fields is None or field in self.member_fields

    def _cover_now(self) -> dict[Account, AccountCover]:
        return import_string(COVER_NOW)(None, clock.now()) if self.forecast else {}

    def _impact(self, request: HttpRequest, edit: Edit, before: dict[Account, AccountCover]) -> Impact:
        now = clock.now()
        consequences = self.follow_up(request, edit, now)
        after = import_string(self.forecast)(edit.thing, now) if self.forecast else {}
        members = Member.objects.filter(is_house=False)
        if self.is_private:
            members = members.filter(pk=getattr(edit.thing, "member_id", edit.thing.pk))
        return Impact(
            self.headline(edit), self.effect_of(edit), list(members), impacts.moves(before, after), consequences
        )

    def _announce(self, request: HttpRequest, impact: Impact, thing: Model) -> None:
        if impact.members:
            impacts.announce(impact, thing, link=reverse(self.members_page), actor=actor(request), now=clock.now())

    def _confirmation_page(self, request: HttpRequest, impact: Impact) -> HttpResponse:
        left_out = ("csrfmiddlewaretoken", CONFIRMATION)
        context = {
            **self.admin_site.each_context(request),
            "title": "Confirm this change",
            "opts": self.opts,
            "impact": impact,
            "is_outdated": CONFIRMATION in request.POST,
            "sent": [(name, text) for name, texts in request.POST.lists() for text in texts if name not in left_out],
        }
        return TemplateResponse(request, "admin/confirm_change.html", context)
