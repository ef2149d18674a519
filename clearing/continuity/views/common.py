from typing import Any

from portal.web import steps
from portal.web.serializer_forms import form_of


def form_page(body: Any, service: Any, roles: Any, title: str, about: str, then: str = "") -> Any:
    """Return a page whose form has the fields of an API body, and goes to a service."""
    return steps.form_view(form_of(body), service, roles, title=title, about=about, button="Send it", then=then)
