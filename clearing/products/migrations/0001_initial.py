import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('portal', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='Terms',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('compression_id', models.CharField(max_length=24, unique=True)),
                ('columns', models.JSONField()),
                ('product', models.CharField(max_length=3)),
                ('currency', models.CharField(max_length=3)),
                ('underlying', models.CharField(max_length=100)),
                ('effective_date', models.DateField(null=True)),
                ('maturity_date', models.DateField()),
            ],
            options={
                'verbose_name_plural': 'terms',
            },
        ),
        migrations.CreateModel(
            name='EligibleProduct',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', models.CharField(help_text='An index for RATES, a currency for CDS, a pair for FX.', max_length=40)),
                ('longest_years', models.PositiveSmallIntegerField(help_text='The longest remaining term that is cleared.')),
                ('service', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.service')),
            ],
            options={
                'ordering': ['service', 'code'],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='terms',
            trigger=pgtrigger.compiler.Trigger(name='no_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='7a1ee38f283d0bd475c70148d176fb9aa7d93cbf', operation='UPDATE', pgid='pgtrigger_no_update_c0249', table='products_terms', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='terms',
            trigger=pgtrigger.compiler.Trigger(name='no_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;", hash='da049025203f65110a59875aca0d264715df191c', operation='DELETE', pgid='pgtrigger_no_delete_d0818', table='products_terms', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='terms',
            trigger=pgtrigger.compiler.Trigger(name='no_truncate', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;", hash='6c966ed3eede3063914822549bd410dc46b33911', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_no_truncate_fab79', table='products_terms', when='BEFORE')),
        ),
        migrations.AddConstraint(
            model_name='eligibleproduct',
            constraint=models.UniqueConstraint(fields=('service', 'code'), name='eligible_once'),
        ),
        migrations.AddConstraint(
            model_name='eligibleproduct',
            constraint=models.CheckConstraint(condition=models.Q(('longest_years__range', (1, 60))), name='term_in_reach', violation_error_message='The longest term is from 1 to 60 years.'),
        ),
    ]
