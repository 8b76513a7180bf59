import os
import shutil

from tests.servers import HOST

_FEATURES = [
    # Chromium draws its unseen toolbar in a process for each window, which took more CPU than our pages did.
    *("InitialWebUI", "PreloadTopChromeWebUI", "WebUIOmniboxAimPopup", "WebUIOmniboxFullPopup", "WebUIOmniboxPopup"),
    "WebUIReloadButton",
    # Our list replaces Playwright's, so it repeats what Playwright needs.
    *("AimEnabled", "AvoidCorsURLLoaderRestartOnRedirect", "AvoidUnnecessaryBeforeUnloadCheckSync"),
    *("DestroyProfileOnBrowserClose", "HttpsFirstBalancedModeAutoEnable", "HttpsUpgrades", "LensOverlay"),
    *("MediaRouter", "NetworkTimeServiceQuerying", "OptimizationHints", "PaintHolding", "PreconnectToSearch"),
    *("SuppressFullscreenFromUnfocusedView", "ThirdPartyStoragePartitioning"),
]
_DISABLED = f"--disable-features={','.join(_FEATURES)}"


def launch_chromium(playwright):
    """The system's Chromium where there is one, and otherwise the one that `make test` downloads."""
    path = os.environ.get("VQWEB_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    rules = f"--host-resolver-rules=MAP {HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    return playwright.chromium.launch(executable_path=path, args=[rules, "--no-proxy-server", _DISABLED])
