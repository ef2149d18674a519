import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('portal', '0001_initial'),
        ('products', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Event',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('novation', 'Novation'), ('compression', 'Compression'), ('split', 'Split'), ('transfer', 'Transfer')], max_length=16)),
                ('at', models.DateTimeField()),
                ('reason', models.CharField(max_length=200)),
                ('link', models.CharField(blank=True, help_text='The page of whatever caused it.', max_length=100)),
            ],
        ),
        migrations.CreateModel(
            name='PartyAlias',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('sender', models.CharField(help_text="A member's code, or `user:` and another sender's username.", max_length=160)),
                ('party', models.CharField(max_length=200)),
            ],
            options={
                'verbose_name_plural': 'party aliases',
            },
        ),
        migrations.CreateModel(
            name='Trade',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reference', models.CharField(max_length=100, verbose_name='trade id')),
                ('position', models.DecimalField(decimal_places=2, help_text='Notional, positive to pay fixed or buy.', max_digits=22)),
                ('rate', models.DecimalField(decimal_places=16, help_text="In percent, or an NDF's forward rate.", max_digits=24)),
                ('trade_date', models.DateField()),
                ('desk', models.CharField(blank=True, max_length=40)),
                ('upfront', models.DecimalField(decimal_places=2, default=0, help_text='Positive when the account pays.', max_digits=22)),
                ('upfront_date', models.DateField(null=True)),
                ('counterparty_desk', models.CharField(blank=True, max_length=40)),
                ('status', models.CharField(choices=[('waiting', 'Waiting'), ('cleared', 'Cleared'), ('rejected', 'Rejected')], max_length=8)),
                ('reason', models.TextField(blank=True)),
                ('submitted_at', models.DateTimeField()),
                ('lapses_at', models.DateTimeField(null=True)),
                ('decided_at', models.DateTimeField(db_index=True, null=True)),
            ],
        ),
        migrations.CreateModel(
            name='Contract',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reference', models.CharField(max_length=100, verbose_name='trade id')),
                ('position', models.DecimalField(decimal_places=2, help_text='Notional, positive to pay fixed or buy.', max_digits=22)),
                ('rate', models.DecimalField(decimal_places=16, help_text="In percent, or an NDF's forward rate.", max_digits=24)),
                ('trade_date', models.DateField()),
                ('desk', models.CharField(blank=True, max_length=40)),
                ('upfront', models.DecimalField(decimal_places=2, default=0, help_text='Positive when the account pays.', max_digits=22)),
                ('upfront_date', models.DateField(null=True)),
                ('uti', models.CharField(max_length=52, verbose_name='UTI')),
                ('created_at', models.DateTimeField()),
                ('ended_at', models.DateTimeField(null=True)),
                ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='contracts', to='portal.account')),
                ('terms', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='products.terms')),
                ('created_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='created', to='trades.event')),
                ('ended_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='ended', to='trades.event')),
            ],
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='event',
            trigger=pgtrigger.compiler.Trigger(name='no_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='e0544b3f6bdb7feb39bcceccee813854cb7034d5', operation='UPDATE', pgid='pgtrigger_no_update_97224', table='trades_event', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='event',
            trigger=pgtrigger.compiler.Trigger(name='no_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;", hash='37eca4445bc29ee776d208de4b5b037878db54ad', operation='DELETE', pgid='pgtrigger_no_delete_d04c2', table='trades_event', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='event',
            trigger=pgtrigger.compiler.Trigger(name='no_truncate', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;", hash='794b45c9c8097f80dfa2a9ab5de921e6f0fb1e71', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_no_truncate_a9d95', table='trades_event', when='BEFORE')),
        ),
        migrations.AddField(
            model_name='partyalias',
            name='account',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.account'),
        ),
        migrations.AddField(
            model_name='partyalias',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.service'),
        ),
        migrations.AddField(
            model_name='trade',
            name='account',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.account'),
        ),
        migrations.AddField(
            model_name='trade',
            name='awaiting',
            field=models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.member'),
        ),
        migrations.AddField(
            model_name='trade',
            name='counterparty_account',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.account'),
        ),
        migrations.AddField(
            model_name='trade',
            name='submitted_by',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='trade',
            name='terms',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='products.terms'),
        ),
        migrations.AddField(
            model_name='trade',
            name='upload',
            field=models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.upload'),
        ),
        migrations.AddField(
            model_name='contract',
            name='trade',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='contracts', to='trades.trade'),
        ),
        migrations.AddConstraint(
            model_name='partyalias',
            constraint=models.UniqueConstraint(fields=('sender', 'party', 'service'), name='alias_once'),
        ),
        migrations.AddIndex(
            model_name='trade',
            index=models.Index(condition=models.Q(('status', 'waiting')), fields=['awaiting'], name='waiting_trades'),
        ),
        migrations.AddConstraint(
            model_name='trade',
            constraint=models.UniqueConstraint(condition=models.Q(('status', 'rejected'), _negated=True), fields=('reference',), name='trade_id_booked_once'),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='trade',
            trigger=pgtrigger.compiler.Trigger(name='no_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;", hash='5cb0bc3c9f49c2612fec2f8e0173b8ec40f793de', operation='DELETE', pgid='pgtrigger_no_delete_8524c', table='trades_trade', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='trade',
            trigger=pgtrigger.compiler.Trigger(name='no_truncate', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;", hash='8bbc2d42bf983655f854691e64450edfe1c4bbe3', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_no_truncate_eac3f', table='trades_trade', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='trade',
            trigger=pgtrigger.compiler.Trigger(name='decided_is_final', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (NOT (OLD."status" = \'waiting\'))', func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='96d5069a5e83f3bb24d519f5f9ea4618a13ea037', operation='UPDATE', pgid='pgtrigger_decided_is_final_576a5', table='trades_trade', when='BEFORE')),
        ),
        migrations.AddIndex(
            model_name='contract',
            index=models.Index(fields=['reference'], name='contracts_by_trade_id'),
        ),
        migrations.AddConstraint(
            model_name='contract',
            constraint=models.CheckConstraint(condition=models.Q(('position', 0), _negated=True), name='has_notional'),
        ),
        migrations.AddConstraint(
            model_name='contract',
            constraint=models.CheckConstraint(condition=models.Q(models.Q(('ended_at__isnull', True), ('ended_by__isnull', True)), models.Q(('ended_at__isnull', False), ('ended_by__isnull', False)), _connector='OR'), name='ended_by_an_event'),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='contract',
            trigger=pgtrigger.compiler.Trigger(name='no_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;", hash='141607cb173d95e5df8812e26a64b56d6c440d7c', operation='DELETE', pgid='pgtrigger_no_delete_3707e', table='trades_contract', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='contract',
            trigger=pgtrigger.compiler.Trigger(name='no_truncate', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;", hash='c8c33609f16aaca16d7fa1b8732a039d0a6c7aa1', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_no_truncate_d20ba', table='trades_contract', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='contract',
            trigger=pgtrigger.compiler.Trigger(name='terms_never_change', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."reference" IS DISTINCT FROM (NEW."reference") OR OLD."terms_id" IS DISTINCT FROM (NEW."terms_id") OR OLD."position" IS DISTINCT FROM (NEW."position") OR OLD."rate" IS DISTINCT FROM (NEW."rate") OR OLD."trade_date" IS DISTINCT FROM (NEW."trade_date") OR OLD."desk" IS DISTINCT FROM (NEW."desk") OR OLD."upfront" IS DISTINCT FROM (NEW."upfront") OR OLD."upfront_date" IS DISTINCT FROM (NEW."upfront_date") OR OLD."account_id" IS DISTINCT FROM (NEW."account_id") OR OLD."uti" IS DISTINCT FROM (NEW."uti") OR OLD."trade_id" IS DISTINCT FROM (NEW."trade_id") OR OLD."created_by_id" IS DISTINCT FROM (NEW."created_by_id") OR OLD."created_at" IS DISTINCT FROM (NEW."created_at"))', func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='e3debf6044fd52dfcfb894e0fac95cb39337ce7e', operation='UPDATE', pgid='pgtrigger_terms_never_change_2b1c8', table='trades_contract', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='contract',
            trigger=pgtrigger.compiler.Trigger(name='ended_is_final', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD."ended_at" IS NOT NULL)', func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='3e5d89d6011137055714a39fb0f173a4dbd2f84e', operation='UPDATE', pgid='pgtrigger_ended_is_final_be715', table='trades_contract', when='BEFORE')),
        ),
    ]
