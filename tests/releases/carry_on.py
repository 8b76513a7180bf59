"""Upgrades a data folder that was left in mid-session, and prints what becomes of its sessions."""

import json

from vqweb.server.startup import set_up_django

if __name__ == "__main__":
    set_up_django()
    from sessions.models import Session
    from sessions.services.live.deadlines import meet_deadlines
    from sessions.services.live.new_sessions import open_next_session
    from sessions.services.votes.analysis_tables import vote_table
    from vqweb.server.upgrade import migrate

    migrate()
    meet_deadlines()
    aborted, running = Session.objects.all()
    found = {
        "aborted_votes": vote_table(aborted.lab.study).to_csv(index=False),
        "reopened_at": open_next_session(subteam=aborted.subteam, room=aborted.room, operator=None).index,
        "running": [running.state, running.showings.count(), vote_table(running.lab.study).score.dropna().tolist()],
    }
    print(json.dumps(found))
