"""What each step takes, by page or by API."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from rest_framework import serializers

from clearing.defaults.models import Agent, Book, Stake
from clearing.defaults.selectors import books as book_selectors
from clearing.defaults.selectors import members as member_selectors
from clearing.margin.models import Stress
from clearing.trades.models import Contract
from portal.api.base import DecimalString
from portal.filters import SERVICES
from portal.models import Member

Pairs = Iterable[tuple[str, str]]


# Each of these gives a form its choices. `initial` holds any id in the page's path.
def _members(initial: dict[str, Any]) -> Pairs:
    return [(each.code, f"{each}, {each.name}") for each in Member.objects.filter(is_house=False, in_default=False)]


def _stresses(initial: dict[str, Any]) -> Pairs:
    return Stress.objects.values_list("name", "name")


def _holders(initial: dict[str, Any]) -> Pairs:
    stakes = Stake.objects.filter(close_out=initial["pk"]).select_related("account__client").order_by("account__code")
    return [
        (str(each), f"{each}, {each.account.client or each.account.get_kind_display()}")
        for each in stakes
        if book_selectors.has_contracts(each)
    ]


def _dmas(initial: dict[str, Any]) -> Pairs:
    return [(str(each), str(each)) for each in book_selectors.mergeable(initial["pk"])]


def _payees(initial: dict[str, Any]) -> Pairs:
    service = Book.objects.filter(pk=initial["pk"]).values_list("close_out__service", flat=True).first()
    return member_selectors.survivors(service or "").values_list("code", "code")


def _underlyings(initial: dict[str, Any]) -> Pairs:
    held = Contract.objects.live().filter(account__in=Book.objects.filter(pk=initial["pk"]).values("account"))
    return held.order_by("terms__underlying").values_list("terms__underlying", "terms__underlying").distinct()


def _agents(initial: dict[str, Any]) -> Pairs:
    return Agent.objects.filter(revoked_on=None).order_by("name").values_list("name", "name")


def _code(choices: Any, **options: Any) -> serializers.CharField:
    return serializers.CharField(max_length=100, style={"choices": choices}, **options)


def _codes(choices: Any = None, **options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(max_length=100), style={"choices": choices}, **options)


class ServiceBody(serializers.Serializer[Any]):
    service = serializers.ChoiceField(SERVICES)


class LevyBody(ServiceBody):
    amount = DecimalString(help_text="In all, in the service's currency.")
    reason = serializers.CharField(max_length=300)
    is_urgent = serializers.BooleanField(
        default=False,
        label="An auction's contracts are registered tomorrow",
        help_text=(
            "It is then due by 15:55 today if you call it by 14:00, and otherwise by 09:00 on the next Business Day."
        ),
    )


class ProposalBody(serializers.Serializer[Any]):
    member = _code(_members)
    reason = serializers.CharField(max_length=300)


class StressBody(serializers.Serializer[Any]):
    stress = _code(_stresses)
    times = serializers.DecimalField(4, 2, min_value=0, max_value=10, default=Decimal(1), label="Times its size")


class RehearsalBody(StressBody):
    member = _code(_members)
    keeps_excess = serializers.BooleanField(
        default=False, label="It keeps its excess collateral", help_text="Otherwise it first takes out all that it can."
    )


class TrialBody(StressBody):
    members = _codes(_members, allow_empty=False)


class TakeOverBody(serializers.Serializer[Any]):
    accounts = _codes(_holders)


class MergerBody(serializers.Serializer[Any]):
    accounts = _codes(_dmas)


class HedgeCostBody(serializers.Serializer[Any]):
    account = _code(_payees, label="Paid to")
    amount = DecimalString(help_text="In the service's currency.")
    reference = serializers.CharField(max_length=100, label="The hedge's trade id")


class PortfolioBody(serializers.Serializer[Any]):
    closes_at = serializers.DateTimeField(label="Bids close, in Paris time")
    underlying = _code(_underlyings, required=False, allow_blank=True, label="Contracts on")
    contract_ids = _codes(required=False, label="Only these contracts", help_text="Leave it empty for all.")


class BidBody(serializers.Serializer[Any]):
    price = DecimalString(help_text="What you pay for the whole portfolio. Negative if you ask to be paid.")


class CapBody(serializers.Serializer[Any]):
    amount = DecimalString(label="New cap, in sterling")


class AgentBody(serializers.Serializer[Any]):
    name = serializers.CharField(max_length=100)


class AppointmentBody(serializers.Serializer[Any]):
    agent = _code(_agents)
    member = _code(_members)
    exception = serializers.CharField(
        max_length=300,
        required=False,
        allow_blank=True,
        label="Exceptional circumstances",
        help_text="Only for a fourth member.",
    )


class SeatBody(ServiceBody):
    user = serializers.CharField(max_length=150, label="The representative's username")
