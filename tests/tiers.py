"""`--quick`: only the tests that start no browser, server, player or second installation, and are not marked `slow`."""

import pytest

_SLOW_FIXTURES = {"browser", "mpv", "start_server", "start_xvfb"}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out slow tests, and build tables without migrations")


@pytest.fixture(scope="session")
def django_db_use_migrations(request):
    return not request.config.getoption("--quick")


def pytest_ignore_collect(collection_path, config):
    """Importing these takes longer than many tests do."""
    return (config.getoption("--quick") and collection_path == config.rootpath / "tests" / "browser") or None


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if _SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
        if "mpv" in item.fixturenames:
            item.add_marker(pytest.mark.mpv)
    yield
    if config.getoption("--quick"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]
