import os
import shutil

from tests.servers import HOST


def launch_chromium(playwright):
    """The system's Chromium where there is one, and otherwise the one that `make test` downloads."""
    path = os.environ.get("VQWEB_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    rules = f"--host-resolver-rules=MAP {HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    return playwright.chromium.launch(executable_path=path, args=[rules, "--no-proxy-server"])
