"""Who may ask for a tax form, and who may provide it."""

from collections.abc import Sequence

from collateral.models import TaxForm
from portal.models import User
from portal.roles import INSTRUCTORS, Role

HOUSE_ROLES = (Role.TREASURY, Role.OPERATIONS)
REQUESTING_ROLES = (*INSTRUCTORS, *HOUSE_ROLES)


def providing_roles(form: TaxForm) -> Sequence[Role]:
    """Return the roles that may provide this form: those of the side that was asked for it."""
    return HOUSE_ROLES if form.is_from_house else INSTRUCTORS


def may_provide(form: TaxForm, user: User) -> bool:
    """Return whether the form is still awaited, and this user may provide it."""
    return not form.blob_id and user.role in providing_roles(form)
