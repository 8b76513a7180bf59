import itertools
import json
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import IntegrityError, connection, models, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from features.errors import InputError
from vqweb.backup import layout

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, ValidationError, IntegrityError)


def restore_backup(source: Path) -> dict[str, Any]:
    """Load a backup, all or nothing, into an installation that holds nothing. Returns its manifest."""
    try:
        with zipfile.ZipFile(source) as archive:
            manifest = json.loads(archive.read(layout.MANIFEST))
            migrations = _check_version(source, manifest)
            _check_empty()
            with tempfile.TemporaryDirectory(dir=settings.FILE_UPLOAD_TEMP_DIR) as staging:
                # extractall keeps every name inside the folder, and checks each file's CRC.
                archive.extractall(staging, [name for name in archive.namelist() if name.startswith(layout.MEDIA)])
                secret = archive.read(layout.SECRET)
                _migrate_to(migrations)
                with transaction.atomic():
                    _load_rows(archive, manifest, migrations)
                    _move_files(Path(staging) / layout.MEDIA)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{source} could not be restored: {error.strerror or error}.") from error
    except _DAMAGE as error:
        raise InputError(f"{source} is not a whole vqweb backup ({error}). Nothing was restored.") from error
    (settings.VQWEB_DATA / layout.SECRET).write_bytes(secret)
    call_command("migrate", verbosity=0, interactive=False)
    return manifest


def _check_version(source: Path, manifest: dict[str, Any]) -> list[layout.Migration]:
    migrations = [(app, name) for app, name in manifest["migrations"]]
    known = MigrationLoader(None).graph.nodes
    if manifest["format"] > layout.FORMAT or any(key not in known for key in migrations):
        raise InputError(
            f"{source} was made by vqweb {manifest['version']}, which is newer than this one. Upgrade first."
        )
    return migrations


def _check_empty() -> None:
    tables = connection.introspection.table_names()
    with connection.cursor() as cursor:
        for table in {"auth_user", "studies_study"}.intersection(tables):
            cursor.execute(f"SELECT 1 FROM {table} LIMIT 1")
            if cursor.fetchone():
                raise InputError(
                    "This installation already has accounts or studies, and a restore never overwrites. "
                    "Point VQWEB_DATA, and DATABASE_URL if you use it, at an empty place."
                )


def _migrate_to(migrations: list[layout.Migration]) -> None:
    """The tables as the backup knew them. Later migrations then bring its rows up to date."""
    applied = MigrationLoader(connection).applied_migrations
    if any(key[0] in layout.OWN_APPS and key not in migrations for key in applied):
        for app in reversed(layout.OWN_APPS):
            MigrationExecutor(connection).migrate([(app, None)])
    for key in migrations:
        if key not in MigrationLoader(connection).applied_migrations:
            MigrationExecutor(connection).migrate([key])


def _load_rows(archive: zipfile.ZipFile, manifest: dict[str, Any], migrations: list[layout.Migration]) -> None:
    kept = layout.kept_models(MigrationLoader(None), migrations)
    for model in kept:
        _load_table(archive, model)
        if model._base_manager.count() != manifest["rows"][model._meta.label_lower]:
            raise ValueError(f"rows of {model._meta.label_lower} are missing")
    connection.check_constraints()
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), kept):
            cursor.execute(statement)


def _load_table(archive: zipfile.ZipFile, model: type[models.Model]) -> None:
    fields = {field.attname: field for field in model._meta.concrete_fields}
    for field in fields.values():
        if isinstance(field, models.DateField):
            field.auto_now = field.auto_now_add = False  # keep the stored times; this class is a throw-away
    with archive.open(layout.rows_name(model)) as file:
        columns = json.loads(file.readline())
        rows = (zip(columns, json.loads(line), strict=True) for line in file)
        objects = (model(**{name: fields[name].to_python(value) for name, value in row}) for row in rows)
        while batch := list(itertools.islice(objects, 1000)):
            model._base_manager.bulk_create(batch)


def _move_files(folder: Path) -> None:
    for path in [path for path in folder.rglob("*") if path.is_file()]:
        target = Path(settings.MEDIA_ROOT) / path.relative_to(folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, target)
