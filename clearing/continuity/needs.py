from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse

from clearing.continuity import tax
from clearing.continuity.models import Incident, TaxForm
from portal import access
from portal.models import User
from portal.needs import MOST_OF_A_KIND, Need
from portal.roles import Role


def of(user: User, now: datetime) -> Iterator[Need]:
    for form in access.visible(TaxForm.objects.filter(blob=None).select_related("member"), user)[:MOST_OF_A_KIND]:
        if tax.may_provide(form, user):
            yield Need("Provide", f"The tax form {form}", reverse("tax-forms"))
    unanswered = Incident.objects.filter(answered_at=None, resolved_at=None).select_related("member")
    for each in unanswered[:MOST_OF_A_KIND] if user.role == Role.OPERATIONS else ():
        yield Need("Answer", f"{each}, at {each.member}", each.get_absolute_url())
