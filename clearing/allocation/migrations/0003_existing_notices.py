from django.db import migrations

# Each was within one FCM, and was carried out when it was sent.
FILL = """
    INSERT INTO allocation_part (allocation_id, account_id, notional)
    SELECT notice.id, made.account_id, abs(made.position)
    FROM allocation_allocation notice JOIN trades_contract made ON made.created_by_id = notice.transfer_id
    ORDER BY made.id;

    INSERT INTO allocation_end (allocation_id, member_id, accepted_at, detail)
    SELECT notice.id, account.member_id, notice.at, ''
    FROM allocation_allocation notice
    JOIN trades_contract ordered ON ordered.id = notice.contract_id
    JOIN portal_account account ON account.id = ordered.account_id;
"""


class Migration(migrations.Migration):
    dependencies = [("allocation", "0002_client_clearing")]
    operations = [migrations.RunSQL(FILL, migrations.RunSQL.noop)]
