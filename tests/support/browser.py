"""A report in headless Chromium."""

import os
import shutil
from contextlib import contextmanager, nullcontext
from unittest.mock import patch

import pytest

CHROMIUM = next(filter(shutil.which, ("chromium", "chromium-browser", "google-chrome")), None)
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@contextmanager
def launched():
    from playwright.sync_api import sync_playwright

    flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which(CHROMIUM), args=flags)
        yield browser
        browser.close()


@contextmanager
def opened(browser, results, figures=False):
    """Make the report and open it. It must log nothing and ask for nothing."""
    from tissuewise.report import page as making

    with nullcontext() if figures else patch.object(making, "_figures", lambda *_: ()):
        making.report(results.folder)
    page, faults, address = browser.new_page(), [], (results.folder / "report.html").as_uri()
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda r: r.url.startswith((address, "data:")) or faults.append(r.url))
    page.goto(address)
    if results.summary["answer"]["n_genes_listed"]:
        page.wait_for_selector("#detail h3")
    yield page
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert faults == []
    page.close()


def column(page, table, number):
    return page.locator(f"{table} tbody td:nth-child({number})").all_text_contents()


def numbers(texts):
    return [float(text.replace("−", "-")) for text in texts]
