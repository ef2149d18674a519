from django.db import migrations

FILL = """
    INSERT INTO trades_tally (account_id, live)
    SELECT account_id, count(*) FROM trades_contract WHERE ended_by_id IS NULL GROUP BY 1
"""


class Migration(migrations.Migration):
    dependencies = [("trades", "0004_life_cycle_and_access")]
    operations = [migrations.RunSQL(FILL, migrations.RunSQL.noop)]
