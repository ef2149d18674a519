import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('portal', '0008_notice_severity'),
        ('products', '0004_life_cycle_and_access'),
        ('trades', '0005_existing_tallies'),
    ]

    operations = [
        migrations.CreateModel(
            name='Discount',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('currency', models.CharField(max_length=3)),
                ('day', models.DateField()),
                ('factor', models.FloatField()),
            ],
        ),
        migrations.CreateModel(
            name='NetPosition',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('contracts', models.BigIntegerField()),
                ('net', models.DecimalField(decimal_places=2, help_text='Notional, positive to pay fixed or buy.', max_digits=30)),
                ('gross', models.DecimalField(decimal_places=2, max_digits=30)),
                ('cost', models.DecimalField(decimal_places=18, help_text="Notional times rate, or an NDF's amount of the other currency.", max_digits=60)),
            ],
            options={
                'verbose_name': 'position',
            },
        ),
        migrations.CreateModel(
            name='UnitValue',
            fields=[
                ('terms', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='unit_value', serialize=False, to='products.terms')),
                ('day', models.DateField()),
                ('currency', models.CharField(help_text='The currency that it pays, which every figure is in.', max_length=3)),
                ('places', models.SmallIntegerField(help_text="Of that currency's amounts.")),
                ('is_cost_divided', models.BooleanField(help_text='Its cost is notional over rate, and not notional times rate.')),
                ('failure', models.TextField(blank=True, help_text='Why it could not be valued. The figures are then empty.')),
                ('estimates', models.JSONField(default=list, help_text='A sentence for each estimate that it rests on.')),
                ('per_notional', models.FloatField(null=True)),
                ('per_cost', models.FloatField(null=True)),
                ('coupon', models.FloatField(default=0, help_text="The part of `per_notional` that is a CDS's imminent coupon.")),
                ('ex_coupon_date', models.DateField(help_text='A CDS traded on or after this day lacks that coupon.', null=True)),
                ('measure', models.CharField(blank=True, choices=[('DV01', 'DV01'), ('CS01', 'CS01')], max_length=4)),
                ('risk_per_notional', models.FloatField(null=True)),
                ('risk_per_cost', models.FloatField(null=True)),
                ('quotes', models.JSONField(default=list, help_text='Each series that `measure` is by, with its tenors.')),
                ('ladder', models.BinaryField(default=b'', help_text='The risk to each quote: for notional, and then for cost.')),
                ('service_rate', models.FloatField(help_text="What a unit of `currency` is worth in its service's own.", null=True)),
                ('euro_rate', models.FloatField(null=True)),
            ],
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name='contract',
            name='terms_never_change',
        ),
        migrations.AddIndex(
            model_name='contract',
            index=models.Index(condition=models.Q(('ended_by', None), ('upfront_date__isnull', False)), fields=['account', 'terms', 'upfront_date'], name='live_upfronts'),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='contract',
            trigger=pgtrigger.compiler.Trigger(name='terms_never_change', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."reference" IS DISTINCT FROM (NEW."reference") OR OLD."terms_id" IS DISTINCT FROM (NEW."terms_id") OR OLD."position" IS DISTINCT FROM (NEW."position") OR OLD."rate" IS DISTINCT FROM (NEW."rate") OR OLD."trade_date" IS DISTINCT FROM (NEW."trade_date") OR OLD."upfront" IS DISTINCT FROM (NEW."upfront") OR OLD."upfront_date" IS DISTINCT FROM (NEW."upfront_date") OR OLD."account_id" IS DISTINCT FROM (NEW."account_id") OR OLD."uti" IS DISTINCT FROM (NEW."uti") OR OLD."trade_id" IS DISTINCT FROM (NEW."trade_id") OR OLD."created_by_id" IS DISTINCT FROM (NEW."created_by_id") OR OLD."created_at" IS DISTINCT FROM (NEW."created_at"))', func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='fc1ce79ee9c9d18770c45a4c2544321016198557', operation='UPDATE', pgid='pgtrigger_terms_never_change_2b1c8', table='trades_contract', when='BEFORE')),
        ),
        migrations.AddConstraint(
            model_name='discount',
            constraint=models.UniqueConstraint(fields=('currency', 'day'), name='one_discount_a_day'),
        ),
        migrations.AddField(
            model_name='netposition',
            name='account',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.account'),
        ),
        migrations.AddField(
            model_name='netposition',
            name='terms',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='products.terms'),
        ),
        migrations.AddConstraint(
            model_name='netposition',
            constraint=models.UniqueConstraint(fields=('account', 'terms'), name='one_position_a_key'),
        ),
    ]
