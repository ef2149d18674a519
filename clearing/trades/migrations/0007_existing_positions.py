from django.db import migrations

FILL = """
    INSERT INTO trades_netposition (account_id, terms_id, contracts, net, gross, cost)
    SELECT account_id, terms_id, count(*), sum(position), sum(abs(position)),
        sum(CASE WHEN terms.product = 'NDF' AND right(terms.underlying, 3) = terms.currency
                 THEN round(position / rate, 18) ELSE position * rate END)
    FROM trades_contract JOIN products_terms terms ON terms.id = terms_id
    WHERE ended_by_id IS NULL GROUP BY 1, 2 ORDER BY 1, 2
"""


class Migration(migrations.Migration):
    dependencies = [("trades", "0006_positions")]
    operations = [migrations.RunSQL(FILL, "DELETE FROM trades_netposition")]
