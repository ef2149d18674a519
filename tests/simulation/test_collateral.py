"""Random instructions, calls and price moves, against a plain model that shares no code with the house."""

import random
from collections import Counter
from datetime import timedelta
from decimal import Decimal

import pytest

from clearing.margin.services import statements
from collateral.models import Balance, Call
from collateral.selectors import calls
from collateral.services import call_payments, instructions
from portal import clock
from portal.errors import Refused
from portal.models import Member
from tests.collateral.books import AGENCY, CORE, OTHER, at_par, price, require
from tests.house import breaches, margin, set_clock, user

ACCOUNTS = ("ALP-CDS-H", "ALP-CDS-C1")
# What is left after the haircuts, and the share of margin that it may cover.
TERMS = {
    "EUR": ("1", None),
    "USD": ("0.95", None),
    CORE: ("0.98", "1"),
    OTHER: ("0.915", "0.5"),
    AGENCY: ("0.94", "0.25"),
}


class Model:
    def __init__(self):
        self.held = Counter()
        self.open = {}
        self.required = dict.fromkeys(ACCOUNTS, 0)
        self.prices = dict.fromkeys(TERMS, Decimal(1)) | {"USD": Decimal("0.8")}
        self.called = {}
        self.missed = set()

    def legs(self, each):
        out = (each["account"], each["asset"]), -each["amount"]
        return {
            "deposit": [(out[0], each["amount"])],
            "withdrawal": [out],
            "transfer": [out, ((each.get("to_account"), each["asset"]), each["amount"])],
            "substitution": [out, ((each["account"], each.get("new_asset")), each.get("new_amount"))],
        }[each["type"]]

    def reserved(self, key, pending):
        return sum(-amount for each in pending for own, amount in self.legs(each) if own == key and amount < 0)

    def value(self, account, pending):
        return min(self.values(account, pending))

    def values(self, account, pending, held=None):
        totals = []
        for swapped in (False, True):
            amounts = Counter(held or self.held)
            for each in pending:
                is_swap = each["type"] == "substitution"
                amounts.update({key: amount for key, amount in self.legs(each) if (swapped if is_swap else amount < 0)})
            worths = {
                asset: amounts[account, asset] * self.prices[asset] * Decimal(kept)
                for asset, (kept, _) in TERMS.items()
            }
            totals.append(
                sum(
                    min(worths[asset], Decimal(share) * self.required[account]) if share else worths[asset]
                    for asset, (_, share) in TERMS.items()
                )
            )
        return [round(total, 2) for total in totals]

    def may_leave(self, each, others, after):
        account = each["account"]
        key = (each["account"], each["asset"])
        is_there = self.held[key] - self.reserved(key, others) >= each["amount"]
        return (
            not self.missed
            and is_there
            and all(
                new >= min(old, self.required[account])
                for new, old in zip(after, self.values(account, others), strict=True)
            )
        )

    def enter(self, each):
        pending = list(self.open.values())
        if each["type"] == "transfer" and each["account"] != "ALP-CDS-H":
            return False
        return each["type"] == "deposit" or self.may_leave(
            each, pending, self.values(each["account"], [*pending, each])
        )

    def approve(self, number):
        each = self.open[number]
        others = [row for key, row in self.open.items() if key != number]
        after = Counter(self.held)
        after.update(dict(self.legs(each)))
        if each["type"] != "deposit" and not self.may_leave(each, others, self.values(each["account"], others, after)):
            return False
        before = {account: self.value(account, others) for (account, _), _ in self.legs(each)}
        self.held = after
        del self.open[number]
        for account, old in before.items():
            if account in self.called:
                amount, due = self.called[account]
                self.called[account] = (rest := amount - max(self.value(account, others) - old, 0), due)
                if rest <= 0 or not self.short(account):
                    self.close(account)
        return True

    def short(self, account):
        return max(0, self.required[account] - self.value(account, self.open.values()))

    def close(self, account):
        self.called.pop(account, None)
        self.missed.discard(account)

    def call(self, now):
        for account in ACCOUNTS:
            if amount := self.short(account):
                self.called[account] = (amount, self.called.get(account, (0, now + timedelta(hours=1)))[1])
            else:
                self.close(account)
        self.missed |= {account for account, (_, due) in self.called.items() if due < now}


def succeeds(action, *arguments, **fields):
    try:
        return action(*arguments, **fields, now=clock.now())
    except Refused:
        return None


@pytest.mark.thorough
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.thorough) for seed in (1, 2, 3))])
def test_the_house_and_the_model_agree(db, seed):
    draw = random.Random(seed)
    model = Model()
    seen = Counter()
    maker, checker, treasury = map(user, ("alp.input", "alp.auth", "treasury"))
    Member.objects.filter(code="ALP").update(bank_pays=False)  # In the model, only treasury confirms a payment.
    at_par()
    set_clock("2026-12-21T08:00+01:00")
    for turn in range(130):
        act = draw.choices(("enter", "approve", "drop", "price", "margin", "call", "pay"), (10, 8, 1, 2, 2, 2, 1))[0]
        account = draw.choice(ACCOUNTS)
        now = clock.now()
        if act == "enter":
            asset, new_asset = draw.sample(list(TERMS), 2)
            act = draw.choice(("deposit", "withdrawal", "transfer", "substitution")) if turn > 25 else "deposit"
            each = {
                "type": act,
                "account": account,
                "asset": asset,
                "amount": Decimal(draw.randint(1, 400 if act == "deposit" else 150)),
            }
            each |= {
                "transfer": {"to_account": ACCOUNTS[account == ACCOUNTS[0]]},
                "substitution": {"new_asset": new_asset, "new_amount": Decimal(draw.randint(1, 200))},
            }.get(act, {})
            made = succeeds(instructions.enter, **each, actor=maker)
            assert bool(made) == model.enter(each), (turn, each)
            seen[act, bool(made)] += 1
            if made:
                model.open[made.pk] = each
                instructions.step("authorise", instruction_id=made.pk, actor=checker, now=now)
        elif act == "approve" and model.open:
            number = draw.choice(list(model.open))
            assert bool(succeeds(instructions.step, act, instruction_id=number, actor=treasury)) == model.approve(
                number
            ), turn
        elif act == "drop" and model.open:
            verb, actor = draw.choice((("cancel", maker), ("reject", treasury)))
            instructions.step(verb, instruction_id=model.open.popitem()[0], reason="No", actor=actor, now=now)
        elif act == "price":
            asset = draw.choice(list(TERMS)[1:])
            model.prices[asset] = Decimal(draw.randint(70, 110)) / 100
            price(**{asset: model.prices[asset]})
        elif act == "margin":
            model.required[account] = draw.choice((0, 300, 900, 2500))
            require(model.required)
        elif act == "call":
            set_clock((now := now + timedelta(minutes=25)).isoformat())
            statements.issue("first", now.date(), now)
            model.call(now)
        elif act == "pay" and account in model.called:
            call_payments.confirm(call_ids=[calls.due().get(account__code=account).pk], actor=treasury, now=now)
            model.held[account, "EUR"] += model.called[account][0]
            model.close(account)

        balances = {
            (each.account.code, each.asset_id): (each.amount, each.reserved)
            for each in Balance.objects.select_related("account")
            if each.amount
        }
        assert balances == {
            key: (amount, model.reserved(key, model.open.values())) for key, amount in model.held.items() if amount
        }, turn
        assert {each.account.code: (each.amount, bool(each.missed_at)) for each in calls.due()} == {
            code: (amount, code in model.missed) for code, (amount, _) in model.called.items()
        }, turn
        if turn % 5 == 0:
            assert margin(account)["balance"] == model.value(account, model.open.values()), turn
    assert len(seen) >= 6
    assert Call.objects.exists()
    assert breaches() == {}
