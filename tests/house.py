"""Working the house as its users do, through the API."""

import csv
import io
import json
import tempfile
import threading
from datetime import date, datetime
from decimal import Decimal
from uuid import uuid4
from zoneinfo import ZoneInfo

from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.db import connection, transaction
from django.test import Client
from rest_framework.test import APIClient

from clearing.takeup.models import Setting
from collateral.models import Line
from collateral.services import cover, ledger
from portal import clock, job_runner, scheduler, verify
from portal.models import Account, House, Member, User

SWAP = {
    "product": "OIS",
    "account": "ALP-RATES-H",
    "counterparty_account": "BRV-RATES-H",
    "direction": "pay",
    "notional": "10000000",
    "currency": "USD",
    "rate_pct": "3.25",
    "effective_date": "2027-03-17",
    "maturity_date": "2032-03-17",
    "index": "USD-SOFR",
}
CDS = {
    "product": "CDS",
    "account": "ALP-CDS-H",
    "counterparty_account": "BRV-CDS-H",
    "direction": "buy",
    "notional": "10000000",
    "currency": "EUR",
    "rate_pct": "1",
    "maturity_date": "2031-12-20",
    "reference": "Vantrelle Energie SA",
}
NDF = {
    "product": "NDF",
    "account": "ALP-FX-H",
    "counterparty_account": "BRV-FX-H",
    "direction": "buy",
    "notional": "5000000",
    "currency": "USD",
    "pair": "USD/INR",
    "forward_rate": "88.25",
    "fixing_date": "2027-06-14",
    "maturity_date": "2027-06-16",
}


def moment(text):
    return datetime.fromisoformat(text)


def set_clock(text):
    """Put the clock somewhere, running nothing on the way."""
    House.objects.update(sandbox_time=moment(text), sandbox_target=moment(text), timetable_done_to=moment(text))


def advance(text):
    scheduler.advance(moment(text))


def user(name):
    return User.objects.get(username=name)


def browser(name):
    client = Client()
    client.force_login(user(name))
    return client


def table(rows):
    """Rows as CSV, written without the product's help."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def content(response):
    return b"".join(response.streaming_content)


def rows_in(response):
    return list(csv.DictReader(io.StringIO(content(response).decode())))


def work():
    """Do what the workers would."""
    job_runner.finish_until(clock.now())


class Api:
    def __init__(self, name):
        self.client = APIClient()
        self.client.force_authenticate(user(name))

    def get(self, route, **query):
        return self.client.get(f"/api/v1/{route}", query)

    def post(self, route, headers=None, **body):
        return self.client.post(f"/api/v1/{route}", body, format="json", headers=headers)

    def put(self, route, **body):
        return self.client.put(f"/api/v1/{route}", body, format="json")

    def list(self, route, **query):
        response = self.get(route, **query)
        assert response.status_code == 200, response.content
        return response.json()["results"]

    def send(self, kind, file, headers=None, **fields):
        file = SimpleUploadedFile("file", file if isinstance(file, bytes) else table(file))
        return self.client.post("/api/v1/uploads/", {"kind": kind, "file": file, **fields}, headers=headers)

    def upload(self, kind, file, **fields):
        response = self.send(kind, file, **fields)
        assert response.status_code == 201, response.content
        work()
        return self.get(f"uploads/{response.json()['id']}/").json()


def clear(*trades):
    """Clear trades from the trade source, numbering those that have no id."""
    source = Api("source")
    start = len(source.list("trades/", limit=2000)) + 1
    done = source.upload("trades", [{"trade_id": f"T{number}"} | trade for number, trade in enumerate(trades, start)])
    assert done["status"] == "done"
    assert done["errors"] == []


def live(account):
    return Api("operations").list("contracts/", account=account, status="live", limit=2000)


def positions(account):
    return sorted((each["direction"], Decimal(each["notional"])) for each in live(account))


def calc(rule, case):
    with tempfile.NamedTemporaryFile("w") as file:
        json.dump(case, file)
        file.flush()
        return json.loads(call_command("calc", rule, file.name, stdout=io.StringIO()))


def messages(upload):
    return " ".join(error["message"] for error in upload["errors"])


def instruct(kind, account, amount, steps=3, asset="EUR", **further):
    member = account[:3].lower()
    response = Api(f"{member}.input").post(
        "collateral/instructions/", type=kind, account=account, asset=asset, amount=amount, **further
    )
    assert response.status_code == 201, response.content
    route = f"collateral/instructions/{response.json()['id']}/"
    for name, verb in [(f"{member}.auth", "authorise/"), ("treasury", "approve/")][: steps - 1]:
        assert Api(name).post(route + verb).status_code == 200
    return route


def breaches():
    return {name: found for name, found in verify.breaches().items() if found}


def tamper(sql):
    """Change the books as only a database superuser could: with the triggers off."""
    connection.check_constraints()
    with connection.cursor() as cursor:
        cursor.execute(f"SET session_replication_role = replica; {sql}; SET session_replication_role = DEFAULT")


def race(*actions):
    """Run each action at once, on its own connection, and give what each returned or raised."""
    results = [None] * len(actions)
    start = threading.Barrier(len(actions))

    def run(index, action):
        try:
            connection.ensure_connection()
            start.wait()
            results[index] = action()
        except Exception as error:
            results[index] = error
        finally:
            connection.close()

    threads = [threading.Thread(target=run, args=pair) for pair in enumerate(actions)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return results


def fund(amounts):
    """Lodge each account's amount in its service's currency, with no instruction."""
    accounts = Account.objects.filter(code__in=amounts).select_related("service")
    with transaction.atomic():
        cover.lock(each.pk for each in accounts)
        lines = [
            Line(
                book=book,
                account=holder,
                asset_id=each.service.base_currency,
                amount=sign * Decimal(amounts[each.code]),
            )
            for each in accounts
            for book, holder, sign in (("collateral", each, 1), ("bank", None, -1))
        ]
        ledger.post(lines, key=uuid4().hex, narrative="Funding", value_date=date(2000, 1, 3), at=clock.now())


def fund_all(amount=10**9):
    fund({each.code: amount for each in Account.objects.exclude(kind__in=["suspension", "unallocated"])})


def margin(account):
    (line,) = Api("risk").list("margin/", account=account)
    figures = {name: line[name] for name in ("requirement", "balance", "excess", "buffer", "unpaid")} | line[
        "components"
    ]
    return line | {name: text and Decimal(text) for name, text in figures.items()}


def needs(name):
    """What the user must do, and by when in Paris."""
    return [(each["action"], each["due"][:16]) for each in Api(name).list("needs/") if each["due"]]


def add_account(code, kind, client="", funds=10**9, **further):
    """A new client is on manual take-up, and an omnibus account on automatic."""
    member = Member.objects.get(code=code.split("-")[0])
    owner = member.clients.get_or_create(name=client)[0] if client else None
    account = Account.objects.create(
        code=code, member=member, service_id=code.split("-")[1], kind=kind, client=owner, **further
    )
    if kind.startswith("net"):
        Setting.objects.create(account=account, intraday=True)
    if funds:
        fund({code: funds})


def add_member(code):
    """With an empty CDS house account."""
    member = Member.objects.create(code=code, name=code, lei=code.ljust(20, "0"))
    User.objects.create(username=f"{code.lower()}.input", role="inputter", member=member)
    add_account(f"{code}-CDS-H", "house", funds=0)


def run_morning(day, until="04:00"):
    """Run a day from just before its margin run until this time in Paris, with nothing of the days before it."""
    paris = ZoneInfo("Europe/Paris")
    set_clock(moment(f"{day}T03:00").replace(tzinfo=paris).isoformat())
    scheduler.advance(moment(f"{day}T{until}").replace(tzinfo=paris))


def feed(name):
    """Return the user's feed. Entries join it as they commit, so the checks that wait for a commit run first."""
    connection.check_constraints()
    return Api(name).list("feed/", limit=2000)


def do(route, by="operations", **body):
    response = Api(by).post(route, **body)
    assert response.status_code in (200, 201), response.content
    work()
    return response.json()
