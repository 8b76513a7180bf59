"""Running the `vqweb` command on an installation, and reading what it holds."""

import json
import subprocess
import sys

from tests.servers import ROOT


def python(*words, environment, status=0):
    command = [sys.executable, *map(str, words)]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def vqweb(*words, environment, status=0):
    return python("-m", "vqweb", *words, environment=environment, status=status)


def contents(environment):
    return json.loads(python("-m", "tests.vqweb.contents", environment=environment).stdout)
