"""`.ci/install.py`, which `make` runs first."""

import os
import subprocess
import sys

import pytest

from tests.servers import ROOT


@pytest.mark.slow
def test_a_dependency_with_no_wheel_is_named_in_one_line(tmp_path):
    (tmp_path / "pyproject.toml").write_text("")
    (tmp_path / "requirements.lock").write_text("decoder==1.2\n")
    (tmp_path / "decoder-1.2.tar.gz").write_bytes(b"")
    environment = os.environ | {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(tmp_path)}
    command = [sys.executable, ROOT / ".ci" / "install.py", "environment"]
    ended = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    (line,) = ended.stderr.splitlines()
    assert ended.returncode == 1
    assert line.startswith("decoder 1.2 has no wheel for Python 3.")
    assert not (tmp_path / "environment" / "installed").exists()
