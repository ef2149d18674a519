"""Which members survive a default, and which contribute to the default fund."""

from django.db.models import Q, QuerySet

from clearing.trades.models import Contract
from portal.models import Account


def survivors(service: str) -> QuerySet[Account]:
    """Return the house account, in this service, of each member in good standing."""
    own = Account.objects.filter(service=service, kind=Account.Kind.HOUSE, is_open=True, member__is_active=True)
    return own.select_related("member", "service")


def contributors(service: str) -> QuerySet[Account]:
    """Return the house account of each member that contributes to this service's default fund.

    Those are the survivors, and each member that takes no new trades but still has contracts and is not in default.
    """
    holders = Contract.objects.live().filter(account__service=service).values("account__member")
    own = Account.objects.filter(service=service, kind=Account.Kind.HOUSE, member__in_default=False)
    in_good_standing = Q(is_open=True, member__is_active=True)
    return own.filter(in_good_standing | Q(member__in=holders)).select_related("member", "service")
