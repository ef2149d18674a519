"""The line on Today that asks a member to choose what to backload."""

import pytest

from tests.house import CDS, Api, needs


@pytest.mark.parametrize("choice", [{"everything": True}, {"trade_ids": []}], ids=["all", "none"])
def test_any_choice_ends_the_reminder_of_that_member_alone(funded, choice):
    record = CDS | {"trade_id": "G1", "account": "ALP-CDS-H", "counterparty_account": "BRV-CDS-H"}
    Api("operations").upload("gold-records", [record | {"trade_date": "2026-09-01"}])
    (cycle,) = Api("operations").list("backloading/cycles/")
    Api("alp.input").post(f"backloading/cycles/{cycle['id']}/choose/", **choice)
    assert needs("alp.auth") == []
    assert needs("brv.auth") == [("Choose", "2026-12-22T17:00")]
