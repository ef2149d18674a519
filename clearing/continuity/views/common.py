from typing import Any

import django_filters

from portal.filters import Code
from portal.roles import Role
from portal.web import steps
from portal.web.bodies import form_of


class ByMember(django_filters.FilterSet):
    member = Code("member__code", label="Member")


def form(body: Any, service: Any, roles: Any, title: str, about: str, then: str = "") -> Any:
    return steps.form_view(form_of(body), service, roles, title=title, about=about, button="Send it", then=then)


OPERATIONS = [Role.OPERATIONS]
