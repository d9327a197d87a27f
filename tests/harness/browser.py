"""Headless Chromium, from $CHROMIUM or the PATH, driven by Playwright."""

import os
from collections.abc import Iterable, Iterator

import pytest
from playwright.sync_api import Browser, ConsoleMessage, Locator, Page, expect, sync_playwright

from harness.api import parse_csv
from harness.process import DEADLINE, program

MARKUP = '=1+1<img src=x onerror="alert(1)"><b>'

# Chromium is to talk to the collector and nothing else.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
]


@pytest.fixture(scope="module", name="browser")
def browser_fixture() -> Iterator[Browser]:
    executable = os.environ.get("CHROMIUM") or program("chromium")
    expect.set_options(timeout=DEADLINE * 1000)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=executable, args=FLAGS) as browser:
        yield browser


@pytest.fixture(name="expected_errors")
def expected_errors_fixture() -> list[str]:
    """A test adds to this a part of each console error that it causes on purpose."""
    return []


@pytest.fixture(name="page")
def page_fixture(browser: Browser, expected_errors: list[str]) -> Iterator[Page]:
    """A tab with fresh storage. An exception, a dialog or a console error in it fails the test."""
    errors: list[str] = []

    def note(message: ConsoleMessage) -> None:
        if message.type == "error" and not any(part in message.text for part in expected_errors):
            errors.append(f"{message.text} at {message.location['url']}")

    with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
        page = context.new_page()
        page.on("console", note)
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("dialog", lambda dialog: errors.append(f"dialog: {dialog.message}"))
        yield page
    assert not errors, errors


def region(page: Page, name: str) -> Locator:
    return page.get_by_role("region", name=name, exact=True)


def column(page: Page, panel: str, title: str) -> Locator:
    return region(page, panel).locator(f"td[data-title='{title}']")


def find(page: Page, words: str) -> None:
    """Types in the search box of the top bar."""
    page.locator("#search").fill(words)
    page.keyboard.press("Enter")


def assert_text_on_a_phone(page: Page, url: str, views: Iterable[str]) -> None:
    """Each view shows MARKUP as text, and needs no scrolling sideways."""
    page.set_viewport_size({"width": 360, "height": 700})
    for view in views:
        page.goto(f"{url}/#/{view}")
        path = view.partition("?")[0]
        content = page.locator(f".page[data-key='{path if '/' in path else path + '/'}']")
        expect(content).to_contain_text(MARKUP)
        expect(content.locator("img, b")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") == 360, view


def saved_csv(page: Page, panel: str) -> list[dict[str, str]]:
    with page.expect_download() as download:
        region(page, panel).get_by_role("button", name="Export CSV").click()
    return parse_csv(download.value.path().read_bytes().decode())
