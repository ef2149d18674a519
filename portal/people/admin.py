"""The house admin's pages for users."""

from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.contrib import admin, auth, messages
from django.contrib.admin.utils import unquote
from django.contrib.auth.admin import UserAdmin as DjangoUserAdmin
from django.db import transaction
from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern, path

from portal import clock, jobs
from portal.admin_base import Audited, Edit
from portal.errors import Refused
from portal.models import User
from portal.people import factors, passwords
from portal.people.admin_forms import NewUserForm, SetPasswordForm
from portal.web.actions import actor


class UserAdmin(Audited, DjangoUserAdmin[User]):
    list_display = ("username", "role", "member", "status", "last_login")
    list_filter = ("role", "member", "is_active")
    list_select_related = ("member",)
    fieldsets = (
        (None, {"fields": ("username", "password", "role", "member", "client")}),
        (None, {"fields": ("first_name", "last_name", "email", "is_active")}),
    )
    add_fieldsets = ((None, {"fields": ("username", "role", "member", "client", "email", "password1", "password2")}),)
    filter_horizontal = ()
    # The audit chain knows users by number, and its readers know them by name.
    fixed_fields = ("username",)
    actions = ("make_links", "forget_factor")
    add_form = NewUserForm
    change_password_form = SetPasswordForm
    change_form_template = "admin/user_form.html"

    def get_urls(self) -> list[URLPattern]:
        link = path("<id>/link/", self.admin_site.admin_view(self.link_page), name="portal_user_link")
        return [link, *super().get_urls()]

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        if not isinstance(obj, User) or not obj.is_superuser:
            return True
        return obj != request.user and not obj.is_last_admin()

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> User | None:
        user: User | None = super().get_object(request, object_id, from_field)
        if user:
            user.password_set_by = actor(request)
        return user

    def write(self, request: HttpRequest, thing: Model, is_change: bool) -> None:
        assert isinstance(thing, User)
        thing.password_set_by = actor(request)
        super().write(request, thing, is_change)

    def follow_edit(self, request: HttpRequest, edit: Edit, form: Any) -> None:
        user = form.instance
        if edit.verb != "added" or user.has_usable_password():
            return
        if settings.SENDS_EMAIL and user.email:
            title = f"Invitation to {user}"
            jobs.enqueue_anew("portal.people.passwords.invite", title=title, as_of=clock.now(), user_id=user.pk)
            messages.info(request, f"A link that sets the password is on its way to {user.email}.")
        else:
            messages.info(request, f"{user} has no password yet. Make a one-time link, and hand it over.")

    @transaction.atomic
    def user_change_password(self, request: HttpRequest, id: str, form_url: str = "") -> HttpResponse:
        """The password and its audit entry commit together."""
        return super().user_change_password(request, id, form_url)

    def link_page(self, request: HttpRequest, id: str) -> HttpResponse:
        user = self.get_object(request, unquote(id))
        if user is None:
            raise Http404("No such user.")
        if request.method == "POST":
            return self.make_links(request, [user])
        return self._links_page(request, subject=user)

    @admin.action(description="Make one-time password links for selected users")
    def make_links(self, request: HttpRequest, users: Iterable[User]) -> HttpResponse:
        links = []
        for user in users:
            try:
                link = passwords.hand_over(user.pk, actor=actor(request), now=clock.now())
            except Refused as refusal:
                messages.error(request, refusal.message)
            else:
                address = f"{settings.ADDRESS}{link}" if settings.PUBLIC_HOSTS else request.build_absolute_uri(link)
                links.append((user, address))
        return self._links_page(request, links=links)

    def _links_page(self, request: HttpRequest, **shown: Any) -> HttpResponse:
        context = {**self.admin_site.each_context(request), "title": "One-time link", "opts": self.opts, **shown}
        return TemplateResponse(request, "admin/password_links.html", context)

    @admin.action(description="Remove the second factor of selected users")
    def forget_factor(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users:
            factors.forget(user, actor=actor(request), now=clock.now())
        if request.user in users:
            # That has ended this sign-in too.
            auth.logout(request)
        messages.success(request, "Each of them sets up a new second factor at the next sign-in.")
