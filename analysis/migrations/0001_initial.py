import django.db.models.deletion
import django.utils.timezone
import uuid
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('features', '0001_initial'),
        ('studies', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='ApiToken',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=100)),
                ('token_hash', models.CharField(max_length=64, unique=True)),
                ('may_write', models.BooleanField(default=False)),
                ('created_at', models.DateTimeField(auto_now_add=True)),
                ('used_at', models.DateTimeField(blank=True, null=True)),
                ('user', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='api_tokens', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'ordering': ['-pk'],
            },
        ),
        migrations.CreateModel(
            name='Import',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('uid', models.UUIDField(default=uuid.uuid4, unique=True)),
                ('kind', models.CharField(choices=[('votes', 'Votes'), ('package', 'Lab package'), ('bundle', 'Results bundle')], default='votes', max_length=10)),
                ('state', models.CharField(choices=[('reading', 'Reading'), ('preview', 'Preview'), ('importing', 'Importing'), ('done', 'Done'), ('undone', 'Undone')], default='reading', max_length=10)),
                ('name', models.CharField(max_length=255)),
                ('size', models.BigIntegerField()),
                ('sha256', models.CharField(max_length=64)),
                ('mapping', models.JSONField(blank=True, default=dict)),
                ('choices', models.JSONField(blank=True, default=dict)),
                ('preview', models.JSONField(blank=True, default=dict)),
                ('problem', models.TextField(blank=True)),
                ('votes_digest', models.CharField(blank=True, max_length=64)),
                ('added_votes', models.PositiveIntegerField(default=0)),
                ('made_at', models.DateTimeField(blank=True, null=True)),
                ('journal', models.JSONField(blank=True, default=dict)),
                ('created_at', models.DateTimeField(auto_now_add=True)),
                ('finished_at', models.DateTimeField(blank=True, null=True)),
                ('job', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to='features.job')),
                ('lab', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to='studies.lab')),
                ('study', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.CASCADE, related_name='imports', to='studies.study')),
                ('user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'ordering': ['-pk'],
            },
        ),
        migrations.CreateModel(
            name='MeasureChoices',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('settings', models.JSONField(blank=True, default=dict)),
                ('predictors', models.JSONField(blank=True, default=list)),
                ('study', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='measure_choices', to='studies.study')),
            ],
        ),
        migrations.CreateModel(
            name='Result',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('fingerprint', models.CharField(max_length=60)),
                ('edition', models.CharField(max_length=60)),
                ('computed_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('study', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='result', to='studies.study')),
            ],
        ),
        migrations.CreateModel(
            name='StoredObjective',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('votes_fingerprint', models.CharField(max_length=64)),
                ('measures_fingerprint', models.CharField(max_length=64)),
                ('format', models.PositiveSmallIntegerField()),
                ('result', models.TextField(blank=True)),
                ('reason', models.TextField(blank=True)),
                ('study', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='stored_objective', to='studies.study')),
            ],
        ),
        migrations.CreateModel(
            name='FrozenResult',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('uid', models.UUIDField(default=uuid.uuid4, unique=True)),
                ('number', models.PositiveIntegerField()),
                ('label', models.CharField(max_length=200)),
                ('frozen_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('votes', models.PositiveIntegerField()),
                ('sha256', models.CharField(max_length=64)),
                ('citation', models.TextField()),
                ('report', models.BinaryField()),
                ('data', models.BinaryField()),
                ('frozen_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('study', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='frozen_results', to='studies.study')),
            ],
            options={
                'ordering': ['-number'],
                'constraints': [models.UniqueConstraint(fields=('study', 'number'), name='frozen_result_number_once')],
            },
        ),
        migrations.CreateModel(
            name='OutsideMeasure',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=200)),
                ('file_name', models.CharField(max_length=255)),
                ('values', models.JSONField()),
                ('uploaded_at', models.DateTimeField(auto_now=True)),
                ('study', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='outside_measures', to='studies.study')),
            ],
            options={
                'ordering': ['pk'],
                'constraints': [models.UniqueConstraint(fields=('study', 'name'), name='outside_measure_once')],
            },
        ),
        migrations.CreateModel(
            name='ResultPart',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('all_viewers', models.BooleanField()),
                ('key', models.CharField(max_length=40)),
                ('hrc', models.CharField(blank=True, max_length=200)),
                ('data', models.BinaryField()),
                ('result', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='parts', to='analysis.result')),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('result', 'all_viewers', 'key', 'hrc'), name='result_part_once')],
            },
        ),
    ]
