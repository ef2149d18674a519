"""Pages about users and their tokens."""

from functools import partial
from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from portal import access, audit, clock, workflows
from portal.filters import Code
from portal.models import House, Promotion, User
from portal.people import passwords, serializers, services, tokens
from portal.people.steps import MANAGERS, PROMOTION_STEPS, USER_STEPS, open_promotion_steps, open_user_steps
from portal.roles import BOOKS, Role
from portal.web import steps
from portal.web.actions import actor
from portal.web.lists import ListPage, Moment, StatusColumn, Table
from portal.web.serializer_forms import form_of


class UserTable(Table):
    username = tables.Column("User", linkify=True)
    member = tables.Column()
    role = tables.Column()
    email = tables.Column("E-mail address")
    status = StatusColumn(order_by="is_active")
    last_login = Moment("Last signed in")


class UserFilter(django_filters.FilterSet):
    username = django_filters.CharFilter(lookup_expr="icontains", label="User")
    member = Code("member__code", label="Member")


class UserList(ListPage):
    title = "Users"
    about = "A member's administrator invites and removes its users, and sets their roles."
    empty = "There are none."
    roles = BOOKS
    template_name = "portal/users.html"
    table_class = UserTable
    filterset_class = UserFilter
    export = ("username", "member__code", "role", "email", "status", "last_login")

    def rows(self) -> QuerySet[User]:
        return User.objects.select_related("member").order_by("-is_active", "username")

    def buttons(self) -> list[tuple[str, str]]:
        return [("Invite a user", reverse("user-new"))] if self.user.role in MANAGERS else []

    def extra_context(self) -> dict[str, Any]:
        waiting = access.visible(Promotion.objects.waiting().select_related("user", "asked_by"), self.user)
        return {"waiting": [(each, self._answers(each)) for each in waiting]}

    def _answers(self, promotion: Promotion) -> list[workflows.Action]:
        verbs = open_promotion_steps(promotion, self.user)
        return workflows.actions(PROMOTION_STEPS, verbs, "promotion-step", promotion.pk)


def user_page(request: HttpRequest, pk: int) -> HttpResponse:
    reader = actor(request)
    user = access.find(User.objects.all(), reader, pk=pk)
    actions = workflows.actions(USER_STEPS, open_user_steps(user, reader), "user-step", user.pk)
    may_manage = bool(actions)
    context = {"record": user, "may_manage": may_manage, "history": audit.history(user, reader).reverse()[:50]}
    context["actions"] = actions
    context["may_make_link"] = reader.role == Role.ADMIN and user.is_active
    # Whoever holds the link becomes the user, so in a live house it goes to the user's own address alone.
    if may_manage and user.status == "invited" and House.current().is_sandbox:
        context["link"] = request.build_absolute_uri(passwords.link(user))
    return render(request, "portal/user.html", context)


@never_cache
def token_page(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    sent = {"days": tokens.DAYS} | request.POST.dict() if request.method == "POST" else None
    form = form_of(serializers.TokenBody)(sent, initial={})
    fresh = tokens.issue(user=user, now=clock.now(), **form.cleaned_data) if form.is_valid() else None
    own = [(each, tokens.is_read_only(each)) for each in tokens.unexpired(user.pk).order_by("-created")]
    return render(request, "portal/tokens.html", {"form": form, "fresh": fresh, "tokens": own})


@require_POST
def revoke_token(request: HttpRequest, token_key: str) -> HttpResponse:
    tokens.revoke(user=actor(request), token_key=token_key, now=clock.now())
    messages.success(request, "The token no longer works.")
    return redirect("tokens")


invitation = steps.form_view(
    form_of(serializers.InvitationBody), services.invite, MANAGERS, title="Invite a user", button="Invite"
)
role = steps.form_view(
    form_of(serializers.RoleBody), services.set_role, MANAGERS, title="Set a role", button="Set it", then="users"
)
DECISIONS = {"approve": partial(services.decide, accept=True), "reject": partial(services.decide, accept=False)}
urlpatterns = [
    path("users/", UserList.as_view(), name="users"),
    path("users/new/", invitation, name="user-new"),
    path("users/<int:pk>/", user_page, name="user"),
    path("users/<int:pk>/role/", role, name="user-role"),
    path("users/<int:pk>/<slug:verb>/", steps.view({"remove": services.remove}, "user"), name="user-step"),
    path("promotions/<int:pk>/<slug:verb>/", steps.view(DECISIONS), name="promotion-step"),
    path("tokens/", token_page, name="tokens"),
    path("tokens/<slug:token_key>/revoke/", revoke_token, name="token-revoke"),
]
