"""Who may change a user, and who may answer a request for a role."""

from portal import workflows
from portal.models import Promotion, User
from portal.roles import Role
from portal.workflows import Step

MANAGERS = (Role.MEMBER_ADMIN,)
# An administrator is among these, or one could make another to agree with it.
NEED_APPROVAL = (Role.AUTHORISER, Role.MEMBER_ADMIN)
APPROVERS = (*NEED_APPROVAL, Role.ADMIN)

USER_STEPS = {"remove": Step("Remove this user", MANAGERS, ["active", "invited"], "btn-outline-danger")}
PROMOTION_STEPS = {
    "approve": Step("Approve", APPROVERS, [Promotion.Status.WAITING], "btn-sm btn-primary"),
    "reject": Step("Reject", APPROVERS, [Promotion.Status.WAITING], "btn-sm btn-outline-secondary"),
}


def open_user_steps(user: User, reader: User) -> list[str]:
    """Return the verbs of the steps that the reader may take on a user. Nobody takes one on itself."""
    if user == reader:
        return []
    return [verb for verb, step in USER_STEPS.items() if step.is_open_to(reader, user.status)]


def parties_to(promotion: Promotion, user: User) -> list[int]:
    """Return the ids of those who asked for a role or would get it, and this user's if it shares an address with one.

    Whoever reads an address can set its users' passwords, so users that share one are one person.
    """
    parties = [promotion.user, promotion.asked_by]
    if user.email.lower() in {each.email.lower() for each in parties if each.email}:
        parties.append(user)
    return [each.pk for each in parties]


def open_promotion_steps(promotion: Promotion, user: User) -> list[str]:
    """Return the verbs of the answers that this user may give to a request for a role."""
    if not workflows.is_second_person(user, parties_to(promotion, user)):
        return []
    return [verb for verb, step in PROMOTION_STEPS.items() if step.is_open_to(user, promotion.status)]
