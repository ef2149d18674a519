import io

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection, transaction

from tests.house import CDS, Api, breaches, clear, fund, instruct, live, race, tamper


def first(table):
    return f"id = (SELECT min(id) FROM {table})"


@pytest.fixture
def books(db):
    fund({"ALP-CDS-H": 10**8, "BRV-CDS-H": 10**8})
    clear(CDS, CDS | {"direction": "sell", "notional": "4000000"})
    Api("alp.input").upload(
        "compression", [{"group": "G", "contract_id": each["contract_id"]} for each in live("ALP-CDS-H")]
    )
    instruct("deposit", "ALP-CDS-H", "1000")
    instruct("withdrawal", "ALP-CDS-H", "300", steps=1)
    assert breaches() == {}


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(
    ("damage", "check", "named"),
    [
        (f"UPDATE collateral_line SET amount = 999 WHERE {first('collateral_line')}", "ledger", "does not balance"),
        ("UPDATE collateral_line SET amount = amount * 2", "ledger", "settled 1000.00, but posted 2000.00"),
        ("UPDATE collateral_balance SET amount = 1001", "ledger", "EUR balance of ALP-CDS-H has amount 1001.00"),
        ("UPDATE collateral_balance SET reserved = 0", "ledger", "open withdrawals sum to 300.00"),
        ("DELETE FROM trades_contract WHERE position = -10000000", "flat book", "nets to 10000000.00"),
        ("UPDATE trades_contract SET rate = 2 WHERE position = 6000000", "flat book", "times rate to 6000000"),
        ("UPDATE trades_contract SET position = 7000000 WHERE position = 6000000", "ancestry", "compression"),
        ("UPDATE trades_contract SET account_id = account_id + 1 WHERE position = 6000000", "ancestry", "compression"),
        ("UPDATE trades_trade SET position = 5", "ancestry", "trade T1"),
        (f"UPDATE portal_auditentry SET summary = 'x' WHERE {first('portal_auditentry')}", "audit trail", "changed"),
        (f"DELETE FROM portal_auditentry WHERE {first('portal_auditentry')}", "audit trail", "deleted"),
        ("DELETE FROM portal_auditlink WHERE position = 2", "audit trail", "not in the chain"),
    ],
)
def test_verify_names_the_damage(books, damage, check, named):
    tamper(damage)
    said = io.StringIO()
    with pytest.raises(CommandError, match=check) as failure:
        call_command("verify", stdout=said)
    assert failure.value.returncode == 1
    assert named in said.getvalue()


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE collateral_line SET amount = 0",
        "DELETE FROM collateral_line",
        "TRUNCATE collateral_line CASCADE",
        "INSERT INTO collateral_line (entry_id, book, asset_id, amount) SELECT id, 'bank', 'EUR', "
        "1 FROM collateral_entry",
        "UPDATE collateral_instruction SET status = 'authorised', "
        "authorised_by_id = entered_by_id WHERE status = 'entered'",
        "UPDATE collateral_instruction SET status = 'settled' WHERE status = 'entered'",
        "UPDATE collateral_instruction SET amount = 1 WHERE status = 'entered'",
        "UPDATE collateral_instruction SET status = 'cancelled' WHERE status = 'settled'",
        "UPDATE trades_contract SET rate = 2 WHERE ended_at IS NULL",
        "UPDATE trades_contract SET ended_by_id = NULL, ended_at = NULL WHERE ended_at IS NOT NULL",
        "DELETE FROM trades_contract",
        "UPDATE products_terms SET currency = 'USD'",
        "UPDATE portal_auditentry SET summary = ''",
        "DELETE FROM portal_auditentry",
        "UPDATE portal_account SET member_id = (SELECT max(id) FROM portal_member) WHERE code = 'ALP-CDS-C1'",
    ],
)
def test_the_database_itself_refuses_to_rewrite_the_books(books, sql):
    with (
        pytest.raises(DatabaseError, match=r"Cannot|violates check|does not balance|Invalid transition"),
        transaction.atomic(),
    ):
        connection.cursor().execute(sql)
        connection.check_constraints()


@pytest.mark.thorough
def test_the_audit_chain_holds_when_many_commit_at_once(committed):
    results = race(*[lambda: [instruct("deposit", "ALP-CDS-H", "10") for _ in range(3)]] * 4)
    assert [len(routes) for routes in results] == [3] * 4
    assert breaches() == {}
