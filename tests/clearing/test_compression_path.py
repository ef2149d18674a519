"""From Opportunities to a run's result: every figure on the way agrees, and each page says where the job stands."""

from decimal import Decimal
from importlib import import_module

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from clearing.compression.models import Run
from clearing.compression.selectors import compressible, opportunities, orders, paths
from clearing.compression.selectors.opportunities import Available
from clearing.fees import selectors as fees
from clearing.fees.models import Charge
from portal import clock
from portal.models import Upload
from tests.clearing.helpers.blending import TRADES, order, wednesday_night
from tests.house import CDS, SWAP, Api, browser, clear, live, moment, set_clock, user, work

pytestmark = [pytest.mark.usefixtures("funded", "db"), pytest.mark.steps("compression")]

PAGE = "/compression/opportunities/"
RECEIVED = SWAP | {"direction": "receive", "notional": "4m"}
SOLD = CDS | {"direction": "sell"}


def available(name="alp.input"):
    return opportunities.available(user(name), clock.now())


def text_of(address):
    return browser("alp.input").get(address).content.decode()


def states(stages):
    return [stage.state for stage in stages]


def test_today_and_opportunities_agree_on_what_netting_saves():
    # The swaps net to 6m, the one at 4% stays, and the CDS cancel.
    clear(SWAP, RECEIVED, SWAP | {"rate_pct": 4}, CDS, SOLD)
    assert available() == Available(3, {"EUR": 20_000_000, "USD": 8_000_000})
    assert available("chr.input") == Available(0, {})
    assert "Netting would remove 3 contracts, and leave 2 of 5." in text_of(PAGE)
    (swaps,) = [each for each in Api("alp.view").list("compression/opportunities/", service="RATES") if each["live"]]
    assert swaps["by_currency"] == [
        {
            "currency": "USD",
            "contracts_before": 3,
            "contracts_after": 2,
            "gross_before": "24000000.00",
            "gross_after": "16000000.00",
        }
    ]


@pytest.mark.parametrize(("now", "netted"), [("2026-12-24T10:00+01:00", 0), ("2026-12-26T10:00+01:00", 2)])
def test_every_way_to_choose_plans_for_the_day_of_the_run(now, netted):
    # An order sent on Saturday runs on Monday, when the upfronts have settled.
    clear(*[SWAP | {"upfront": "1000", "upfront_date": "2026-12-28"}] * 2)
    at = moment(now)
    reader = user("alp.input")
    found = opportunities.find(list(compressible.compressible_accounts().filter(code="ALP-RATES-H")), at)
    assert sum(step.ended for step in found[0].netting.steps) == netted
    assert len(orders.all_that_net(orders.live_contracts(reader), at)) == netted
    assert sum(map(len, orders.sample_groups(reader, at))) == netted
    assert opportunities.available(reader, at).contracts == netted / 2


def test_a_large_book_is_summed_again_only_when_it_changes(monkeypatch):
    monkeypatch.setattr(opportunities, "LARGE_BOOK", 1)
    clear(SWAP, SWAP)
    assert available().contracts == 1
    with CaptureQueriesContext(connection) as queries:
        assert available().contracts == 1
    assert not any("SUM(" in query["sql"] for query in queries)
    clear(SWAP)
    assert available().contracts == 2
    Api("alp.input").post("compression/opportunities/", account="ALP-RATES-H")
    work()
    assert available().contracts == 0


def test_opportunities_takes_no_more_queries_for_more_accounts_that_blend():
    def count():
        with CaptureQueriesContext(connection) as queries:
            opportunities.find(list(compressible.compressible_accounts()), moment("2026-12-21T10:00+01:00"))
        return len(queries)

    clear(SWAP, SWAP | {"rate_pct": 4})
    few = count()
    clear(*(SWAP | {"account": "CHR-RATES-C1", "rate_pct": rate} for rate in (3, 4)))
    assert count() == few


def test_netting_is_reviewed_confirmed_and_run():
    clear(SWAP, RECEIVED, CDS, CDS)
    client = browser("alp.input")
    reader = user("alp.input")
    preview = client.post("/compression/preview-netting/", {"account": ["ALP-RATES-H", "ALP-CDS-H", "BRV-CDS-H"]}).url
    work()
    assert "4 contracts in 2 groups net to 2." in text_of(preview)
    assert not Run.objects.exists()
    assert states(paths.for_upload(Upload.objects.latest("pk"), reader)) == ["done", "next", "later", "later"]

    client.post(f"{preview}confirm/")
    work()
    awaited = paths.for_upload(Upload.objects.latest("pk"), reader)[2]
    assert (awaited.who, awaited.at) == ("the RATES cut-off", moment("2026-12-21T18:00-05:00"))
    assert "for the netting of 2 contracts" in text_of(Run.objects.get(service="RATES").get_absolute_url())
    assert "2 contracts became 1." in text_of(Run.objects.get(service="CDS").get_absolute_url())
    assert len(live("BRV-CDS-H")) == 2


def test_the_api_previews_an_opportunity():
    clear(CDS, CDS)
    assert Api("alp.input").post("compression/opportunities/", account="ALP-CDS-H", dry_run=True).status_code == 201
    work()
    assert Upload.objects.latest("pk").summary == "2 contracts in 1 group net to 1."
    assert len(live("ALP-CDS-H")) == 2


def test_no_order_is_offered_outside_its_window():
    clear(CDS, CDS)
    set_clock("2026-12-21T19:01+01:00")
    page = text_of(PAGE)
    assert "Orders open Tue 22 Dec, 09:15 CET" in page
    assert "preview-netting" not in page


def test_a_run_keeps_its_fees_and_earlier_runs_are_given_theirs():
    clear(*TRADES)
    Api("alp.input").upload("compression", order())
    wednesday_night()
    run = Run.objects.get()
    assert [charge.total for charge in run.charges.all()] == [6 * (50 + 75)]
    assert fees.billing(Charge.objects.all(), run.day).this_month == Decimal(750)
    run.charges.clear()
    connection.cursor().execute(import_module("clearing.compression.migrations.0004_run_charges").FILL)
    assert [charge.total for charge in run.charges.all()] == [750]
    assert "750.00" in text_of("/fees/")


@pytest.mark.parametrize(("name", "status"), [("alp.view", 403), ("risk", 403), ("brv.input", 302)])
def test_netting_is_previewed_only_by_who_may_order_it_for_the_account(name, status):
    clear(SWAP | {"counterparty_account": "CHR-RATES-H"}, SWAP | {"counterparty_account": "CHR-RATES-H"})
    assert browser(name).post("/compression/preview-netting/", {"account": "ALP-RATES-H"}).status_code == status
    assert not Upload.objects.filter(kind="compression").exists()
