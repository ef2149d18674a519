"""An order that is chosen on a list is previewed, stays under Compression, and leads back to that list."""

import pytest

from clearing.compression.models import Run
from tests.house import CDS, SWAP, browser, clear, live, work

pytestmark = [pytest.mark.usefixtures("funded", "db"), pytest.mark.steps("compression")]


def opened(client, address, **fields):
    """Press a button that makes an upload, and return the upload's page once it is read."""
    upload = client.post(address, fields)["Location"]
    work()
    return client.get(upload)


def test_blending_shows_its_fee_and_orders_nothing_until_it_is_confirmed():
    clear(SWAP | {"rate_pct": "3"}, SWAP | {"rate_pct": "4"}, SWAP | {"rate_pct": "5"})
    client = browser("alp.input")
    preview = opened(client, "/compression/opportunities/ALP-RATES-H/", method="blend")
    # Three contracts end, at 125 each.
    assert "The blending fee is USD 375.00." in preview.text
    assert not Run.objects.exists()

    sent = opened(client, f"{preview.request['PATH_INFO']}confirm/")
    assert Run.objects.get().status == Run.Status.SCHEDULED
    assert "What is scheduled has not run yet." in sent.text


def test_a_preview_stays_under_compression_and_goes_back_to_its_list():
    clear(CDS, CDS)
    client = browser("alp.input")
    reviewed = opened(client, "/compression/preview-netting/", account="ALP-CDS-H")
    assert "Preview: Compression order" in reviewed.text
    assert reviewed.context["menu_place"].entry.section == "Compression"
    assert reviewed.context["again_url"] == "/compression/opportunities/"

    ticked = opened(client, "/compression/from-blotter/", ticked=[each["contract_id"] for each in live("ALP-CDS-H")])
    assert ticked.context["again_url"] == "/contracts/"
    assert "has not run yet" not in opened(client, f"{ticked.request['PATH_INFO']}confirm/").text


def test_compressing_with_nothing_ticked_asks_for_ticks():
    page = browser("alp.input").post("/compression/from-blotter/", follow=True)
    assert "Tick the contracts that you want to compress" in page.text


@pytest.mark.parametrize(("kind", "section"), [("allocation", "Clients"), ("collateral", "Collateral")])
def test_the_form_for_a_file_is_in_the_section_of_its_job(kind, section):
    assert browser("chr.input").get(f"/uploads/new/{kind}/").context["menu_place"].entry.section == section
