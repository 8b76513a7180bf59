from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('analysis', '0005_frozen_materials'),
    ]

    operations = [
        migrations.AddField(
            model_name='outsidemeasure',
            name='warnings',
            field=models.JSONField(default=list),
        ),
    ]
