from django.db import migrations

# The table of Django's database cache. Counts that a crash loses are not worth a write to the log.
CREATE = """
    CREATE UNLOGGED TABLE portal_cache (
        cache_key varchar(255) PRIMARY KEY, value text NOT NULL, expires timestamptz NOT NULL);
    CREATE INDEX portal_cache_expires ON portal_cache (expires);
    ALTER TABLE portal_requestcount SET UNLOGGED;
"""


class Migration(migrations.Migration):
    dependencies = [("portal", "0005_life_cycle_and_access")]
    operations = [migrations.RunSQL(CREATE, "DROP TABLE portal_cache")]
