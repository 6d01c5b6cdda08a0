"""A real browser on the live page, for its benchmark and its tests."""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from selenium.webdriver import Chrome, ChromeOptions, ChromeService
from selenium.webdriver.support.wait import WebDriverWait

from mastage.controller.watch.server import WatchServer

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage"),
)
PATIENCE_S = 60


def is_installed() -> bool:
    return all(map(shutil.which, ("chromium", "chromedriver")))


def chromium() -> Chrome:
    options = ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*FLAGS, "--no-sandbox") if is_root else FLAGS:  # it refuses root otherwise
        options.add_argument(flag)
    return Chrome(options, ChromeService(shutil.which("chromedriver")))


def text_of(browser: Chrome, element_id: str) -> str:
    return browser.execute_script(f"return document.getElementById('{element_id}').textContent")


def await_text(browser: Chrome, element_id: str, text: str) -> None:
    WebDriverWait(browser, PATIENCE_S, 0.02).until(lambda _: text in text_of(browser, element_id))


@contextmanager
def served(folder: Path) -> Iterator[str]:
    with WatchServer(folder) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.url
        finally:
            server.shutdown()
