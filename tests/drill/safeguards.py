"""Showing that the drill can fail: a trigger in the drill's own database defeats one safeguard."""

from django.db import connection

# When each trigger fires, and what it does to the table of votes.
SAFEGUARDS = {
    # A vote that is sent again finds no stored one under its id.
    "vote-ids": ("BEFORE", "UPDATE studies_vote SET uid = {new_id} WHERE uid = NEW.uid"),
    # Every tenth tap gets its receipt and is not kept.
    "commit-before-receipt": ("AFTER", "DELETE FROM studies_vote WHERE id = NEW.id AND sequence % 10 = 0"),
}


def defeat(safeguard):
    when, statement = SAFEGUARDS[safeguard]
    trigger = f"CREATE TRIGGER sabotage {when} INSERT ON studies_vote FOR EACH ROW"
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute(f"{trigger} BEGIN {statement.format(new_id='lower(hex(randomblob(16)))')}; END")
        else:
            body = f"BEGIN {statement.format(new_id='gen_random_uuid()')}; RETURN NEW; END"
            cursor.execute(f"CREATE FUNCTION sabotage() RETURNS trigger LANGUAGE plpgsql AS $$ {body} $$")
            cursor.execute(f"{trigger} EXECUTE FUNCTION sabotage()")
