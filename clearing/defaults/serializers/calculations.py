"""The three calculations, as cases for `novate calc`."""

from collections import Counter
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Any

from rest_framework import serializers

from clearing.defaults.rules import attribution, fund, haircuts
from portal import words
from portal.api.base import DecimalString

ZERO = Decimal("0.00")


def _money(**options: Any) -> serializers.DecimalField:
    return serializers.DecimalField(max_digits=22, decimal_places=2, **options)


def _known(names: Iterable[str], known: Collection[str], where: str) -> None:
    if unknown := sorted(set(names) - set(known)):
        raise serializers.ValidationError(f"{words.quoted(unknown[0])} is not among the `{where}`.")


def _once(names: Iterable[object], fault: str) -> None:
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise serializers.ValidationError(f"{words.quoted(twice[0])} {fault}.")


class StressDayCase(serializers.Serializer[Any]):
    date = serializers.DateField()
    scenarios = serializers.DictField(child=serializers.DictField(child=DecimalString()))


class FundCase(serializers.Serializer[Any]):
    floor = _money(min_value=0, default=Decimal(100_000_000))
    buffer_pct = DecimalString(min_value=0, max_value=1000, default=Decimal(10))
    minimum_contribution = _money(min_value=0, default=Decimal(10_000_000))
    look_back = serializers.IntegerField(min_value=1, default=60)
    days = StressDayCase(many=True, allow_empty=False)

    def sized(self) -> fund.Sized:
        """Return the fund's size and each contribution, with their workings."""
        case = dict(self.validated_data)
        days = case.pop("days")
        _once((each["date"] for each in days), "is given twice")
        return fund.size({each["date"]: each["scenarios"] for each in days}, **case)

    def result(self) -> dict[str, Any]:
        sized = self.sized()
        return {"size": sized.size, "contributions": sized.contributions}


class CapCase(serializers.Serializer[Any]):
    contribution = _money(min_value=0)
    agreed_cap = _money(min_value=0, allow_null=True, default=None)


class PaymentDayCase(serializers.Serializer[Any]):
    date = serializers.DateField()
    available_resources = _money()
    transfer_cost = _money(default=ZERO)
    payments = serializers.DictField(child=_money())
    defaulted = serializers.ListField(child=serializers.CharField(), default=list)


class DistributionCase(serializers.Serializer[Any]):
    members = serializers.DictField(child=CapCase())
    accounts = serializers.DictField(child=serializers.CharField())
    days = PaymentDayCase(many=True)

    def outcomes(self) -> list[haircuts.Outcome]:
        """Check that the case names only what it defines, and return each day's outcome."""
        case = self.validated_data
        days = sorted((haircuts.Day(**each) for each in case["days"]), key=lambda each: each.date)
        _once((each.date for each in days), "is given twice")
        _known(
            [*case["accounts"].values(), *(name for each in days for name in each.defaulted)],
            case["members"],
            "members",
        )
        _known((name for each in days for name in each.payments), case["accounts"], "accounts")
        caps = {name: haircuts.cap(each["contribution"], each["agreed_cap"]) for name, each in case["members"].items()}
        return haircuts.distribute(days, case["accounts"], caps)

    def result(self) -> dict[str, Any]:
        outcomes = self.outcomes()
        return {
            "days": [
                {"date": each.date, "uncovered_loss": each.uncovered_loss, "paid": each.paid}
                for each in outcomes
                if not each.capped
            ],
            "ended_on": next((each.date for each in outcomes if each.capped), None),
        }


class DmaCase(serializers.Serializer[Any]):
    accounts = serializers.ListField(child=serializers.CharField(), allow_empty=False, required=False)
    pre_merger_tmr = serializers.DictField(child=DecimalString(min_value=0), required=False)

    def validate(self, dma: dict[str, Any]) -> dict[str, Any]:
        merges_too_few = "pre_merger_tmr" in dma and len(dma["pre_merger_tmr"]) < 2
        if len(dma) != 1 or merges_too_few:
            raise serializers.ValidationError("Give its `accounts`, or else the `pre_merger_tmr` of two or more DMAs.")
        return dma


class DmaEventCase(serializers.Serializer[Any]):
    type = serializers.ChoiceField(["daily", "auction"])
    dma = serializers.CharField()
    npv_change = _money(default=ZERO)
    hedge_costs = _money(default=ZERO)
    sale_result = _money(default=ZERO)

    def validate(self, event: dict[str, Any]) -> dict[str, Any]:
        if event["sale_result" if event["type"] == "daily" else "hedge_costs"]:
            raise serializers.ValidationError("Only a day has `hedge_costs`, and only an auction a `sale_result`.")
        return event


class AttributionCase(serializers.Serializer[Any]):
    pre_default_tmr = serializers.DictField(child=DecimalString(min_value=0))
    dmas = serializers.DictField(child=DmaCase())
    events = DmaEventCase(many=True)

    def tree(self) -> attribution.Tree:
        """Check that the case's DMAs form a tree, and return it."""
        margins = self.validated_data["pre_default_tmr"]
        dmas = self.validated_data["dmas"]
        events = self.validated_data["events"]
        accounts = [name for each in dmas.values() for name in each.get("accounts", ())]
        merged = {name: each["pre_merger_tmr"] for name, each in dmas.items() if "pre_merger_tmr" in each}
        parts = [part for each in merged.values() for part in each]
        _known(accounts, margins, "pre_default_tmr")
        _known([*parts, *(each["dma"] for each in events)], dmas, "dmas")
        _once(accounts, "is in two DMAs")
        _once(parts, "is merged twice")
        auctioned = {each["dma"] for each in events if each["type"] == "auction"}
        _once([*parts, *auctioned], "is both auctioned and merged, and no DMA is merged after its first auction")
        initial = {
            name: {code: margins[code] for code in each["accounts"]}
            for name, each in dmas.items()
            if "accounts" in each
        }
        tree = attribution.Tree(initial, merged)
        reached = {upper for top in dmas.keys() - parts for upper, _, _ in tree.flows(top)}
        if circular := sorted(dmas.keys() - reached):
            raise serializers.ValidationError(f"{words.quoted(circular[0])} is merged into itself.")
        return tree

    def result(self) -> dict[str, Any]:
        tree = self.tree()
        events = []
        for event in self.validated_data["events"]:
            attribute = tree.daily if event["type"] == "daily" else tree.auction
            events.append(attribute(event["dma"], event["npv_change"] - event["hedge_costs"] + event["sale_result"]))
        accounts = sorted(self.validated_data["pre_default_tmr"])
        return {
            "events": events,
            "totals": {name: sum((each.get(name, ZERO) for each in events), ZERO) for name in accounts},
        }
