"""Installs the locked dependencies and this checkout into a virtual environment: `python .ci/install.py FOLDER`."""

import hashlib
import platform
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

# Pure Python, but published as source only. Anything else without a wheel would need a compiler.
_BUILT_FROM_SOURCE = "odfpy"
_TESTED = "3.11 to 3.14"


def main(folder: Path) -> str | None:
    """Returns what went wrong, if anything did."""
    stamp = folder / "installed"
    wanted = _fingerprint()
    if stamp.is_file() and stamp.read_text() == wanted:
        return None
    print(f"Installing vqweb into {folder}/ with Python {platform.python_version()}. This takes a minute or two.")
    stamp.unlink(missing_ok=True)
    if Path(sys.prefix).resolve() != folder.resolve():
        # An environment that another Python made would go on using that one.
        afresh = ["--clear"] if (folder / "pyvenv.cfg").is_file() else []
        if subprocess.run([sys.executable, "-m", "venv", *afresh, folder], check=False).returncode:
            return f"{folder}/ could not be made. Python's own message is above."
    pip = [
        str(folder / "bin" / "python"),
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "--no-deps",
    ]
    locked = ["--only-binary", ":all:", "--no-binary", _BUILT_FROM_SOURCE, "--requirement", "requirements.lock"]
    for words in (locked, ["--editable", "."]):
        done = subprocess.run([*pip, *words], stderr=subprocess.PIPE, text=True, errors="replace", check=False)
        if done.returncode:
            return _explain(done.stderr)
    stamp.write_text(wanted)
    return None


def _fingerprint() -> str:
    files = b"".join(Path(name).read_bytes() for name in ("pyproject.toml", "requirements.lock"))
    return hashlib.sha256(f"{sys.version} {Path.cwd()}".encode() + files).hexdigest()


def _explain(pip_errors: str) -> str:
    # pip says the same of a package that has no wheel and of an index that it could not reach.
    missing = re.search(r"No matching distribution found for ([\w.-]+)==([\w.!+]+)", pip_errors)
    if not missing or re.search(r"Retrying|Could not fetch URL", pip_errors):
        return f"{pip_errors}vqweb could not be installed. pip's own message is above."
    build = "free-threaded Python" if sysconfig.get_config_var("Py_GIL_DISABLED") else "Python"
    return (
        f"{missing[1]} {missing[2]} has no wheel for {build} {platform.python_version()} "
        f"on {sysconfig.get_platform()}. "
        f"vqweb is tested on the usual builds of Python {_TESTED}, on Linux; name one with: make PYTHON=python3.13 demo"
    )


if __name__ == "__main__":
    try:
        sys.exit(main(Path(sys.argv[1])))
    except KeyboardInterrupt:
        sys.exit("The installation was interrupted. The same command carries it on.")
