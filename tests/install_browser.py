"""Makes sure that the browser tests have a Chromium: `python -m tests.install_browser`."""

import os
import shutil
import subprocess
import sys

from playwright.sync_api import Error, sync_playwright

from tests.chromium import launch_chromium


def browser_starts():
    with sync_playwright() as playwright:
        try:
            launch_chromium(playwright).close()
        except Error:
            return False
    return True


def installers():
    download = [sys.executable, "-m", "playwright", "install", "chromium"]
    if hasattr(os, "geteuid") and os.geteuid() == 0 and shutil.which("apt-get"):
        yield [["apt-get", "update", "-qq"], ["apt-get", "install", "-y", "-qq", "chromium"]]
    yield [download]
    yield [[*download, "--with-deps"]]  # the system libraries too; this may ask for a password


def main():
    if browser_starts():
        return 0
    for commands in installers():
        if all(subprocess.run(command, check=False).returncode == 0 for command in commands) and browser_starts():
            return 0
    return "No browser could be installed. Install Chromium, or set VQWEB_CHROMIUM to the path of one."


if __name__ == "__main__":
    sys.exit(main())
