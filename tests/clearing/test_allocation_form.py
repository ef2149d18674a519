"""The form that splits an order: its running remainder, its rows, its search and its preview."""

import re
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from clearing.allocation.forms import pasted_rows
from clearing.allocation.models import Allocation
from portal.errors import Refused
from portal.models import Account, AuditEntry, Client, Member, Notice, User
from tests.clearing.helpers.allocation import C1, C2, HOUSE, S1, bunched, rows_on, text_of, typed
from tests.house import Api, add_account, breaches, browser, fund, margin, positions, set_clock

pytestmark = pytest.mark.steps("allocation")

THEIRS = "BRV-RATES-F1"
M = 10**6


@pytest.fixture
def order(funded):
    """The address of an order for 100m. BRV is an FCM too, with a client on manual take-up."""
    Member.objects.filter(code="BRV").update(is_fcm=True)
    add_account(THEIRS, "fcm_client", "Quillmere Rival Fund")
    return f"/allocation/orders/{bunched()}/"


def test_the_remainder_reads_numbers_as_a_file_does(order):
    def said(*rows):
        return text_of(browser("chr.input").post(f"{order}remainder/", typed(*rows)))

    # 10m, 500,000, 12.5m and 33.333m are 56,333,000.
    rows = [(C1, "10m"), (C2, "500,000"), ("", "", "12,5"), (THEIRS, "", "33.333%"), (HOUSE,), ()]
    assert "Allocated 56,333,000.00 USD Remainder 43,667,000.00 USD" in said(*rows)
    assert "Give a" not in said(*rows)
    assert "Rival" not in said(*rows)
    assert "Over the order by 20,000,000.00 USD" in said((C1, "70m"), (C2, "", "50"))
    assert "'ten' is not a number" in said((C1, "ten"))


def test_part_of_a_name_suggests_the_fcms_own_clients_alone(order):
    said = text_of(browser("chr.input").post(f"{order}remainder/", typed(("quillmere", "10m"))))
    assert "Did you mean" in said
    assert f"({C1})" in said
    assert "Rival" not in said


def test_rows_are_added_removed_shared_and_pasted(order):
    def edited(*rows, **button):
        return rows_on(browser("chr.input").post(f"{order}parts/", typed(*rows, **button)))

    first = (C1, "40m", "")
    empty = ("", "", "")
    assert edited(first, add="") == [first, empty]
    assert edited(first, empty, add=C2) == [first, (C2, "", "")]
    assert edited((C2,), first, remove="1") == [first]
    assert edited(first, rest=HOUSE) == [first, (HOUSE, "60,000,000.00", "")]
    assert edited(first, empty, paste="", pasted=f"{C2}\t25%\n") == [first, (C2, "", "25%")]
    thirds = [size for _, size, _ in edited((C1,), (C2,), (HOUSE,), equally="")]
    assert thirds == ["33,333,333.34", "33,333,333.33", "33,333,333.33"]
    assert edited(first, paste="", pasted=f"{C2}\t1\n" * 1500) == [first]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("C1\t1,000,000\r\n\r\nC2\t\t12,5\r\n", [("C1", "1,000,000", ""), ("C2", "", "12,5")]),
        ("Account\tShare %\nA Fund\t60", [("A Fund", "", "60")]),
        ("Account;Notional\nC1;1.000,50", [("C1", "1.000,50", "")]),
        ("C1,500,000\nC2 25%\nA Fund", [("C1", "500,000", ""), ("C2", "", "25%"), ("A Fund", "", "")]),
    ],
)
def test_pasted_rows_fall_into_the_forms_columns(text, rows):
    assert pasted_rows(text) == rows


def test_a_paste_with_further_columns_is_refused():
    with pytest.raises(Refused, match="has 4 columns"):
        pasted_rows("C1\t1\t2\t3")


def test_the_search_finds_only_clients_that_the_sender_may_see(order):
    def found(name, text):
        page = browser(name).get(f"{order}clients/", {"search": text})
        return re.findall(r'name="add" value="([^"]+)"', page.content.decode())

    User.objects.create(username="party", role="executor", client=Account.objects.get(code=S1).client)
    assert found("chr.input", "quillmere") == [C1, C2]
    assert found("chr.input", "fund macro") == [C2]
    assert found("operations", "rates-c1") == [C1]
    assert found("party", "quillmere") == []
    assert browser("brv.input").get(f"{order}clients/").status_code == 404
    assert [each["account"] for each in Api("brv.input").list("allocation/clients/", search="quillmere")] == [THEIRS]


def test_a_preview_keeps_nothing_and_foretells_the_margin(order):
    def kept():
        return [model.objects.count() for model in (Allocation, AuditEntry, Notice)], positions(S1)

    before = kept()
    body = {"contract_id": order.split("/")[-2], "parts": [{"account": C1, "percent": "60"}]}
    preview = Api("chr.input").post("allocation/notices/preview/", **body).json()
    assert kept() == before
    assert preview["unallocated"] == "40000000.00"
    assert preview["awaiting"] == []
    Api("chr.input").post("allocation/notices/", **body)
    assert Decimal(preview["parts"][0]["requirement_after"]) == pytest.approx(margin(C1)["requirement"], abs=1)


def test_a_preview_names_who_must_accept_and_nothing_of_their_books(order):
    parts = [{"account": THEIRS, "percent": "60"}]
    preview = Api("chr.input").post("allocation/notices/preview/", contract_id=order.split("/")[-2], parts=parts).json()
    assert preview["parts"] == [
        {
            "account": THEIRS,
            "client": "",
            "notional": "60000000.00",
            "awaiting": "BRV",
            "requirement_before": None,
            "requirement_after": None,
        }
    ]


def test_a_preview_that_lacks_cover_returns_to_the_form(order):
    fund({C2: -(10**9), "CHR-RATES-B": -(10**9)})
    page = browser("chr.input").post(order, typed((C1, "1m", ""), (C2, "99m", ""), stage="preview"))
    assert "Part 2: It failed the Notional and Collateral Check" in text_of(page)
    assert rows_on(page) == [(C1, "1m", ""), (C2, "99m", "")]
    assert not Allocation.objects.exists()


def test_confirming_a_preview_twice_sends_one_notice(order):
    client = browser("chr.input")
    page = client.post(order, typed(("quillmere income fund", "10m"), (), (THEIRS, "", "30"), stage="preview"))
    assert "USD 40,000,000.00 would go to 2 accounts, on acceptance by BRV." in text_of(page)
    key = re.search(r'name="key" value="(\w+)"', page.content.decode())[1]
    answers = [client.post(order, typed(*rows_on(page)[:2], key=key)) for _ in range(2)]
    sent = Allocation.objects.get()
    assert [each.url for each in answers] == [sent.get_absolute_url()] * 2
    assert [part.account.code for part in sent.parts.all()] == [C1, THEIRS]
    assert "Waiting for BRV By Mon 21 Dec, 19:30 CET" in text_of(client.get(sent.get_absolute_url()))


def test_only_the_member_that_must_accept_is_asked_to_and_only_in_time(order):
    page = browser("chr.input").post(order, typed((THEIRS, "", "100"))).url
    assert Notice.objects.filter(user__username="brv.input").latest("pk").severity == "action"
    assert Notice.objects.filter(user__username="chr.auth").latest("pk").severity == "news"
    assert "All of this order is pending acceptance" in text_of(browser("chr.input").get(order))
    assert f"{page}accept/".encode() in browser("brv.input").get(page).content
    set_clock("2026-12-21T19:30+01:00")
    assert f"{page}accept/".encode() not in browser("brv.input").get(page).content


def test_an_order_that_was_split_leads_on_to_what_is_left(order):
    client = browser("chr.input")
    client.post(order, typed((C1, "75m")))
    assert "25,000,000.00 USD of it is still there" in text_of(client.get(order))


@pytest.mark.thorough
def test_three_hundred_parts_take_no_query_each(order):
    def queries(rows):
        """Type, preview and send these rows, and open their notice."""
        address = f"/allocation/orders/{bunched('300000000')}/"
        counts = []
        for path, further in ((f"{address}remainder/", {}), (address, {"stage": "preview"}), (address, {})):
            with CaptureQueriesContext(connection) as made:
                assert client.post(path, typed(*rows, **further), follow=True).status_code == 200
            counts.append(len(made))
        return counts

    fcm = Member.objects.get(code="CHR")
    owners = Client.objects.bulk_create(Client(member=fcm, name=f"Fund {n}") for n in range(300))
    accounts = Account.objects.bulk_create(
        Account(code=f"CHR-RATES-F{n}", member=fcm, service_id="RATES", kind="fcm_client", client=owner)
        for n, owner in enumerate(owners)
    )
    fund({each.code: M for each in accounts})
    client = browser("chr.input")
    few = queries([(code, "1m", "") for code in (C1, C2, "CHR-RATES-F0")])
    many = queries([(each.code, "1m", "") for each in accounts])
    # Margin positions are saved in batches, so 300 take a few statements more.
    assert max(more - fewer for fewer, more in zip(few, many, strict=True)) < 10
    assert positions("CHR-RATES-F299") == [("pay", M)]
    assert positions(S1) == [("pay", 100 * M), ("pay", 297 * M)]
    assert breaches() == {}


@pytest.mark.thorough
def test_the_longest_form_fits_in_a_request_and_a_longer_one_is_refused(order):
    client = browser("chr.input")
    assert "Upload a longer notice as a file" in text_of(client.post(order, typed(*[(C1, "1", "")] * 1600)))
    client.post(order, typed(*[(C1, "1", "")] * 1500))
    assert positions(C1) == [("pay", 1500)]
