from django.db import migrations

# A termination answers to its contract's creation, and the house had no warehouse to wait for.
FILL = """
    INSERT INTO warehouse_message
        (contract_id, account_id, action, trade_reference, status, is_automatic, reason, queued_at, answered_at)
    SELECT contract.id, account_id, 'create', reference, 'acknowledged', true, '', created_at, created_at
    FROM trades_contract contract JOIN products_terms terms ON terms.id = contract.terms_id
    WHERE terms.product = 'CDS' AND ended_by_id IS NULL
    ORDER BY contract.id
"""


class Migration(migrations.Migration):
    dependencies = [("warehouse", "0001_life_cycle_and_access")]
    operations = [migrations.RunSQL(FILL, migrations.RunSQL.noop)]
