import json
import os

import pytest
from browser import await_text, chromium, is_installed, served, text_of

from mastage.controller.records.rows import Tables

pytestmark = pytest.mark.skipif(
    not is_installed() and os.environ.get("CI") != "true",
    reason="no browser. On Debian: apt install chromium chromium-driver",
)
MARKUP = "<img src=x onerror=\"document.title='ran'\"></li><b>&amp;"


def dots(browser, plot):
    path = f"return document.querySelector('#{plot} .dots').getAttribute('d')"
    return browser.execute_script(path).count("M")


def test_the_page_follows_a_run_in_a_real_browser(folder):
    tables, path = Tables(folder), folder / "run.json"
    manifest = json.loads(path.read_text(encoding="utf-8"))
    with chromium() as browser:
        with served(folder) as url:
            browser.get(url)
            await_text(browser, "blocks", "2 of 2")
            assert browser.find_element("id", "simulated").is_displayed()
            assert dots(browser, "sweep") == len(list(tables.sweep))

            tables.blocks.mend()
            tables.blocks.append(tables.blocks.last()._replace(block=2, position_mm=77.7))
            await_text(browser, "position", "77.7 mm")
            assert dots(browser, "positions") == 3

            texts = {"phase": MARKUP, "reason": MARKUP, "warnings": [MARKUP], "status": "failed"}
            path.write_text(json.dumps(manifest | texts), encoding="utf-8")
            await_text(browser, "status", "failed")
            assert all(MARKUP in text_of(browser, each) for each in ("phase", "alerts", "remarks"))
            assert browser.find_elements("css selector", "img, b") == []

            loaded = "return performance.getEntriesByType('resource').map(each => each.name)"
            assert set(browser.execute_script(loaded)) == {f"{url}page.js", f"{url}state"}
            assert browser.get_log("browser") == []
        await_text(browser, "alerts", "no longer served")
