from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("studies", "0003_programmes_to_places")]

    operations = [
        migrations.RemoveField(model_name="session", name="programme"),
        migrations.RemoveField(model_name="session", name="trial_count"),
    ]
