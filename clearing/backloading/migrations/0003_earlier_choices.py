from django.db import migrations

# Until now, a choice of nothing was on record only in the audit trail.
FILL = """
    INSERT INTO backloading_choice (cycle_id, member_id, at)
    SELECT cycle.id, entry.member_id, max(entry.at)
    FROM backloading_cycle cycle
    JOIN portal_auditentry entry ON entry.subject = 'backloading.cycle:' || cycle.id
    WHERE entry.action = 'backloading.chosen' AND entry.member_id IS NOT NULL
    GROUP BY cycle.id, entry.member_id
"""


class Migration(migrations.Migration):
    dependencies = [("backloading", "0002_choices")]
    operations = [migrations.RunSQL(FILL, migrations.RunSQL.noop)]
