"""The excess that each member has asked to keep in its accounts."""

from datetime import date

from django.db.models import Case, Exists, OuterRef, Q, QuerySet, Value, When

from collateral.models import Threshold


def with_standing(today: date) -> QuerySet[Threshold]:
    """Return all thresholds, each with its `standing`: `pending`, `in force` or `superseded`."""
    later = Threshold.objects.filter(account=OuterRef("account"), pk__gt=OuterRef("pk"))
    replacing = later.filter(Q(effective_from__lte=today) | Q(effective_from=OuterRef("effective_from")))
    standing = Case(
        When(Exists(replacing), then=Value("superseded")),
        When(effective_from__gt=today, then=Value("pending")),
        default=Value("in force"),
    )
    return Threshold.objects.select_related("account__service", "set_by").annotate(standing=standing)
