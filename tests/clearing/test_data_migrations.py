"""Each data migration, run on rows as they were before it."""

from importlib import import_module

from django.apps import apps
from django.db import connection

from clearing.takeup.models import Setting
from tests.clearing.helpers.allocation import C1, C2, bunched, notice, send
from tests.clearing.helpers.warehouse import compress, queue
from tests.house import CDS, SWAP, Api, add_account, clear, tamper


def test_earlier_clients_stay_on_automatic_take_up(db):
    add_account("ALP-RATES-N1", "net_identified")
    Setting.objects.all().delete()
    import_module("clearing.takeup.migrations.0002_existing_clients").keep_automatic(apps, None)
    assert {(each["intraday"], each["backloading"]) for each in Api("operations").list("take-up/settings/")} == {
        (True, True)
    }


def test_an_earlier_allocation_gets_its_parts_and_stays_in_its_fcms_sight(funded):
    send(notice(bunched(direction="receive"), (C1, "45%"), (C2, "30%")))
    before = Api("chr.input").list("allocation/notices/")
    tamper(
        "DELETE FROM allocation_part; DELETE FROM allocation_end; UPDATE allocation_allocation SET decided_at = NULL"
    )
    connection.cursor().execute(import_module("clearing.allocation.migrations.0003_existing_notices").FILL)
    assert Api("chr.input").list("allocation/notices/") == before
    assert len(before[0]["parts"]) == 2


def test_earlier_cds_are_registered_so_that_their_ends_reach_the_warehouse(funded):
    clear(CDS, CDS, SWAP)
    tamper("DELETE FROM warehouse_message")
    connection.cursor().execute(import_module("clearing.warehouse.migrations.0002_existing_contracts").FILL)
    compress()
    assert [each["action"] for each in queue("alp.input")] == ["create", "create", "terminate", "terminate", "create"]
