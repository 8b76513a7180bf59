import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='Clip',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=255)),
                ('sha256', models.CharField(db_index=True, max_length=64)),
                ('file', models.CharField(max_length=255)),
                ('size', models.BigIntegerField(default=0)),
                ('raw', models.JSONField(blank=True, null=True)),
                ('probed', models.JSONField(blank=True, null=True)),
                ('made', models.JSONField(blank=True, null=True)),
                ('state', models.CharField(choices=[('checking', 'Checking'), ('ready', 'Ready'), ('unplayable', 'Unplayable')], default='checking', max_length=12)),
                ('error', models.TextField(blank=True)),
                ('seconds', models.FloatField(blank=True, null=True)),
                ('playable_file', models.CharField(blank=True, max_length=255)),
                ('playable_type', models.CharField(blank=True, max_length=40)),
                ('playable_how', models.CharField(blank=True, max_length=12)),
                ('created_at', models.DateTimeField(auto_now_add=True)),
            ],
        ),
        migrations.CreateModel(
            name='StoredMeasurement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=64, unique=True)),
                ('reference_sha256', models.CharField(max_length=64)),
                ('processed_sha256', models.CharField(blank=True, max_length=64)),
                ('summary', models.JSONField()),
                ('document', models.JSONField()),
                ('scan', models.JSONField(blank=True, null=True)),
                ('created_at', models.DateTimeField(auto_now_add=True)),
            ],
        ),
        migrations.CreateModel(
            name='Job',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('handler', models.CharField(max_length=200)),
                ('arguments', models.JSONField(default=dict)),
                ('key', models.CharField(db_index=True, max_length=255)),
                ('scope', models.CharField(blank=True, db_index=True, max_length=60)),
                ('label', models.TextField(blank=True)),
                ('queue', models.CharField(choices=[('tables', 'Tables'), ('video', 'Video')], default='tables', max_length=10)),
                ('state', models.CharField(choices=[('queued', 'Queued'), ('running', 'Running'), ('done', 'Done'), ('failed', 'Failed'), ('cancelled', 'Cancelled')], default='queued', max_length=10)),
                ('progress', models.FloatField(default=0)),
                ('error', models.TextField(blank=True)),
                ('attempts', models.PositiveSmallIntegerField(default=0)),
                ('created_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('not_before', models.DateTimeField(default=django.utils.timezone.now)),
                ('heartbeat_at', models.DateTimeField(blank=True, null=True)),
                ('finished_at', models.DateTimeField(blank=True, null=True)),
            ],
            options={
                'indexes': [models.Index(fields=['state', 'queue'], name='features_jo_state_34b7ec_idx')],
                'constraints': [models.UniqueConstraint(condition=models.Q(('state', 'queued')), fields=('key',), name='job_waits_once')],
            },
        ),
    ]
