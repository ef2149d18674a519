"""Random days of every workflow, with messages to the workers repeated, shuffled and dropped.

For a long run: NOVATE_SIMULATION=SEED:DAYS ./run test -m thorough tests/simulation/test_weeks.py
"""

import os
import random
from collections import Counter
from datetime import time, timedelta

import pytest
from django.db.models import Count

from clearing.cycles.models import Signatory
from clearing.cycles.rules.checks import BUCKETS
from clearing.demo.rules.cast import lei
from clearing.trades.models import Contract, Trade
from collateral.models import Instruction
from portal import calendars, clock, job_runner, scheduler
from portal.models import Client, Job, Member
from tests.clearing.helpers.porting import form
from tests.house import CDS, NDF, SWAP, Api, add_account, breaches, live

SEED, DAYS = map(int, os.environ.get("NOVATE_SIMULATION", "1:8").split(":"))
MEMBERS = ("ALP", "BRV", "CHR")
# For each list: the roles that answer its rows, and how.
ANSWERS = {
    "trades/": ("input", ("affirm", "affirm", "decline")),
    "take-up/consents/": ("input", ("accept", "accept", "reject")),
    "allocation/notices/": ("input", ("accept", "reject")),
    "hedges/": ("input", ("confirm", "reject")),
    "porting/transfers/": ("auth", ("sign", "consent")),
    "collateral/instructions/": ("auth", ("authorise", "authorise", "authorise", "cancel")),
}


class Simulation:
    def __init__(self, seed):
        self.draw = random.Random(seed)
        self.number = 0
        self.outcomes = Counter()
        self.has_defaulted = False

    def member(self):
        return self.draw.choice(MEMBERS)

    def post(self, name, route, **body):
        self.outcomes[Api(name).post(route, **body).status_code] += 1

    def send(self, name, kind, rows):
        if rows:
            self.outcomes[Api(name).send(kind, rows).status_code] += 1

    def in_days(self, days):
        return str(calendars.add_business_days(calendars.local_date(clock.now()), days, (calendars.TARGET,)))

    def row(self, service=None, own=None, **changes):
        service = service or self.draw.choice(("RATES", "CDS", "FX"))
        first, second = self.draw.sample(MEMBERS, 2)
        clients = {"RATES": ["ALP-RATES-C1", "CHR-RATES-C1"], "CDS": ["ALP-CDS-C1"], "FX": []}[service]
        self.number += 1
        terms = {"RATES": SWAP | {"rate_pct": self.draw.choice((3, 3.25, 3.5))}, "FX": NDF}.get(service)
        terms = terms or CDS | {"reference": f"Name {self.draw.randrange(3)} SA"}
        sides = {"account": own or self.draw.choice([f"{first}-{service}-H"] * 4 + clients)}
        sides |= {"counterparty_account": f"{second}-{service}-H", "trade_id": f"S{self.number}"}
        return terms | sides | {"notional": self.draw.randint(1, 20) * 10**6} | changes

    def trade(self):
        self.send("source", "trades", [self.row() for _ in range(self.draw.randint(1, 6))])

    def submit(self):
        member = self.member()
        self.send(f"{member.lower()}.input", "trades", [self.row("RATES", f"{member}-RATES-H")])

    def compress(self):
        member = self.member()
        service = self.draw.choice(("RATES", "CDS", "FX"))
        method = "net" if service == "CDS" else self.draw.choice(("net", "blend"))
        rows = [
            {"group": each["compression_id"] + each["rate_pct"] * (method == "net") if service != "FX" else "G"}
            | {"contract_id": each["contract_id"], "method": method}
            for each in live(f"{member}-{service}-H")
        ]
        self.send(f"{member.lower()}.input", "compression", rows)

    def elect(self):
        member = self.member()
        frequency = self.draw.choice(("daily", "weekly", "off"))
        Api(f"{member.lower()}.input").put(f"compression/elections/{member}-RATES-H/", frequency=frequency)

    def cycle(self):
        self.post("operations", "compression/cycles/", day=self.in_days(self.draw.randint(1, 2)))

    def allocate(self):
        self.send("source", "trades", [self.row("RATES", "CHR-RATES-S1")])
        share = {"account": self.draw.choice(("CHR-RATES-C1", "CHR-RATES-C2")), "percent": self.draw.choice((40, 100))}
        self.send(
            "chr.input", "allocation", [share | {"contract_id": each["contract_id"]} for each in live("CHR-RATES-S1")]
        )

    def move_collateral(self):
        member = self.member()
        self.post(
            f"{member.lower()}.input",
            "collateral/instructions/",
            type=self.draw.choice(("deposit", "withdrawal")),
            account=f"{member}-CDS-H",
            asset="EUR",
            amount=str(self.draw.randint(1, 400) * 10**6),
        )

    def backload(self):
        self.send("source", "backloading", [self.row("CDS", trade_date="2026-09-01")])

    def port(self):
        old, new = self.draw.sample(["ALP-CDS-C1", "BRV-CDS-C1"], 2)
        form(f"{new[:3].lower()}.input", from_account=old, to_account=new)

    def hedge(self):
        terms = {name: CDS[name] for name in ("direction", "notional", "currency", "rate_pct", "maturity_date")}
        self.post("operations", "hedges/", account=f"{self.member()}-CDS-H", reference="Name 9 SA", **terms)

    def credit_event(self):
        name = f"Name {self.draw.randrange(8)} SA"
        fields = {"kind": "bankruptcy", "event_date": self.in_days(-1), "estimated_recovery_pct": 30}
        if "id" in (made := Api("operations").post("events/", reference=name, **fields).json()):
            self.post("operations", f"events/{made['id']}/auction/", final_price_pct="25", settles_on=self.in_days(2))

    def correct(self):
        fields = {"account": f"{self.member()}-CDS-H", "currency": "EUR", "reason": "A mistake"}
        made = Api("treasury").post("collateral/corrections/", amount=self.draw.choice((-70, 90)), **fields).json()
        self.post("operations", f"collateral/corrections/{made['id']}/approve/")

    def default(self):
        self.post("risk", "defaults/declarations/rehearse/", member=self.member(), stress="Flight to quality")

    def waiting(self, name, route):
        closed = ("done", "cleared", "settled", "rejected", "cancelled", "accepted", "novated", "lapsed", "effected")
        return [each for each in Api(name).list(route, limit=12) if each["status"] not in closed]

    def answer(self):
        for route, (role, verbs) in ANSWERS.items():
            name = f"{self.member().lower()}.{role}"
            for each in self.waiting(name, route):
                verb = self.draw.choice(verbs)
                body = {"sign": {"position": "Director"}, "reject": {"reason": "No"}}.get(verb, {})
                self.post(name, f"{route}{each['id']}/{verb}/", **body)
        for each in self.waiting("treasury", "collateral/instructions/"):
            self.post("treasury", f"collateral/instructions/{each['id']}/approve/")
        for each in self.waiting("operations", "porting/transfers/"):
            self.post("operations", f"porting/transfers/{each['id']}/verify/")
        for each in self.waiting("operations", "compression/cycles/")[:1]:
            for member in MEMBERS:
                limits = {"USD": dict.fromkeys(BUCKETS, "1000000")}
                self.post(
                    f"{member.lower()}.input",
                    f"compression/cycles/{each['id']}/nominate/",
                    everything=True,
                    tolerances=limits,
                )
                self.post(f"{member.lower()}.auth", f"compression/cycles/{each['id']}/accept/")
            self.post("operations", f"compression/cycles/{each['id']}/{self.draw.choice(('optimise', 'confirm'))}/")
        for each in Api("risk").list("defaults/books/") if self.has_defaulted else ():
            closes = (clock.now() + timedelta(hours=1)).isoformat()
            self.post("risk", f"defaults/books/{each['id']}/auction/", closes_at=closes)
        for route, verb in (("defaults/auctions/", "award"), ("defaults/close-outs/", "close")):
            for each in Api("risk").list(route) if self.has_defaulted else ():
                if verb == "award":
                    self.post(f"{self.member().lower()}.input", f"{route}{each['id']}/bid/", price="-1000")
                self.post("risk", f"{route}{each['id']}/{verb}/")

    def deliver(self):
        """What is dropped here is left to the timetable."""
        recent = list(Job.objects.order_by("-pk").values_list("pk", flat=True)[:6])
        messages = [pk for pk in recent for _ in range(self.draw.choice((0, 1, 1, 2)))]
        for pk in self.draw.sample(messages, len(messages)):
            job_runner.run(pk)
        if self.draw.random() < 0.2:
            scheduler.tick()

    def live_through(self, day, *, defaults):
        usual = [self.trade, self.submit, self.compress, self.allocate, self.move_collateral, self.answer] * 3
        rare = [self.elect, self.cycle, self.backload, self.port, self.hedge, self.credit_event, self.correct]
        for hour in sorted(self.draw.sample(range(9, 22), 3)):
            scheduler.advance(calendars.at(day, time(hour, self.draw.randrange(60))))
            for act in (*self.draw.choices(usual + rare, k=4), self.draw.choice(rare), self.answer):
                act()
                self.deliver()
        if defaults:
            self.default()
            self.has_defaulted = True
        scheduler.advance(calendars.at(day, time(23, 59)))


@pytest.mark.thorough
def test_the_books_hold_after_every_day(funded):
    add_account("BRV-CDS-C1", "individual", "Tarnwick Pension Trust")
    Client.objects.filter(name="Tarnwick Pension Trust").update(lei=lei("Tarnwick Pension Trust"))
    Signatory.objects.bulk_create(Signatory(member=each, signed_on="2026-01-01") for each in Member.objects.all())
    simulation = Simulation(SEED)
    day = calendars.local_date(clock.now())
    for number in range(DAYS):
        day += calendars.ONE_DAY
        simulation.live_through(day, defaults=number == DAYS * 3 // 4)
        assert breaches() == {}, day
        assert list(Job.objects.exclude(status="done").values_list("key", "error")) == [], day
        novated = Contract.objects.filter(created_by__kind="novation").exclude(trade=None)
        sides = dict(novated.values_list("trade").annotate(Count("pk")))
        assert sides == dict.fromkeys(Trade.objects.filter(status="cleared").values_list("pk", flat=True), 2), day
    assert simulation.outcomes[200] > DAYS < simulation.outcomes[201]
    assert {"novation", "compression", "transfer"} <= set(Contract.objects.values_list("created_by__kind", flat=True))
    assert Instruction.objects.filter(status="settled").exists()
