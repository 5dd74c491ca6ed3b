import os

import pytest

from tests.browser.frontends import CHROMIUM, chromium, jupyter


@pytest.fixture(scope="session")
def browser():
    if CHROMIUM is None:
        reason = "chromium is not on PATH"
        (pytest.fail if os.environ.get("SOBOLWIDGET_REQUIRE_BROWSER") else pytest.skip)(reason)
    with chromium() as running:
        yield running


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    with jupyter(tmp_path_factory.mktemp("jupyter")) as running:
        yield running


@pytest.fixture
def open_notebook(server, browser):
    yield lambda *cells, **look: server.open(browser, *cells, **look)
    for context in browser.contexts:
        context.close()
