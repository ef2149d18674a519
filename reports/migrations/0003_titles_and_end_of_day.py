import json

from django.db import migrations, models

TITLES = {
    "bilateral-trades": "Trades cleared and rejected",
    "cleared-trades": "All live contracts",
    "compression-results": "Compression results",
    "clearing-eligibility": "Backloading eligibility",
    "dtcc-matching": "Backloading matches",
    "simulation-dtcc-matching": "Simulated backloading matches",
    "simulation-margin": "Margin after backloading",
    "tiw-operations": "Messages to the trade warehouse",
    "restructuring-pairs": "Restructuring pairs",
    "restructuring-events": "Restructurings",
    "credit-events": "Bankruptcies and other credit events",
    "rename-events": "Renamed reference entities",
    "succession-events": "Successions",
    "margin-house": "Margin on house accounts",
    "margin-client": "Margin on client accounts",
    "portfolio": "Net positions",
    "variation-margin": "Variation margin by contract",
    "products": "Eligible products",
    "open-interest": "Open interest",
    "cross-trades": "CDS cross trades",
    "ac0102e": "Cash call by account",
    "ac0103e": "Cash summary for the day and month",
    "ac0104e": "Daily ledger entries",
    "ac0110e": "Collateral values and haircuts",
    "ac0111e": "Collateral movements and balances",
    "ac0112e": "Manual corrections",
    "ac0113e": "Net payments due",
    "collateral-holding": "Securities held",
    "billing": "Fees invoiced",
    "ac0101e": "Invoices to pay",
    "ac0105e": "Monthly ledger entries",
    "ac0106e": "Interest for the month",
    "ac0126e": "Interest day by day",
    "ac0129e": "Default fund contribution",
    "emir": "EU regulatory file",
    "cftc-part-45": "US regulatory file",
}
END_OF_DAY_SET = ["bilateral-trades", "cleared-trades", "tiw-operations", "margin-house", "margin-client", "portfolio"]

# An extract's key is `extract:MEMBER:EXTRACT:DAY`, and its name is `Extract: NAME`.
FILL = """
    WITH RECURSIVE closing AS (
        SELECT id, business_date FROM reports_publishedreport
        WHERE slug = ANY(%(end_of_day_set)s) AND corrects_id IS NULL
            AND as_of = (business_date + time '19:45') AT TIME ZONE 'Europe/Paris'
        UNION
        SELECT newer.id, newer.business_date FROM reports_publishedreport newer
        JOIN closing ON newer.corrects_id = closing.id AND newer.business_date = closing.business_date
    )
    UPDATE reports_publishedreport SET
        title = CASE WHEN slug = 'extract' THEN substr(name, 10) ELSE coalesce(%(titles)s::jsonb ->> slug, name) END,
        extract_number = CASE WHEN slug = 'extract' THEN split_part(key, ':', 3)::bigint END,
        is_end_of_day = id IN (SELECT id FROM closing)
"""


def fill(apps, schema_editor):
    """Fill the new columns of the reports that are stored. The table is append-only at every other time."""
    with schema_editor.connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        cursor.execute("ALTER TABLE reports_publishedreport DISABLE TRIGGER USER")
        cursor.execute(FILL, {"titles": json.dumps(TITLES), "end_of_day_set": END_OF_DAY_SET})
        cursor.execute("ALTER TABLE reports_publishedreport ENABLE TRIGGER USER")
        cursor.execute("SET CONSTRAINTS ALL DEFERRED")


class Migration(migrations.Migration):
    dependencies = [("reports", "0002_life_cycle_and_access")]

    operations = [
        migrations.AddField(
            model_name="publishedreport",
            name="title",
            field=models.CharField(default="", help_text="What it holds, in a few plain words.", max_length=100),
        ),
        migrations.AddField(
            model_name="publishedreport",
            name="is_end_of_day",
            field=models.BooleanField(default=False, help_text="It is one of its day's end-of-day set."),
        ),
        migrations.AddField(
            model_name="publishedreport",
            name="extract_number",
            field=models.PositiveBigIntegerField(help_text="The saved extract that it is a run of.", null=True),
        ),
        migrations.RunPython(fill, migrations.RunPython.noop),
        migrations.AddIndex(
            model_name="publishedreport",
            index=models.Index(fields=["business_date"], name="all_reports_by_day"),
        ),
        migrations.AddIndex(
            model_name="publishedreport",
            index=models.Index(
                condition=models.Q(("extract_number__isnull", False)),
                fields=["extract_number", "as_of"],
                name="runs_of_an_extract",
            ),
        ),
    ]
