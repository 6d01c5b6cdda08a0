import base64
import json
import re
import shutil
from html.parser import HTMLParser

import pytest

from mastage.controller import DeviceError, load_config, run, write_report


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    @property
    def drawn(self):
        return "".join(base64.b64decode(s.partition(",")[2]).decode() for s in self.sources)


@pytest.fixture(scope="module")
def finished(calibrated, tmp_path_factory):
    return run(load_config("am2224", calibrated), tmp_path_factory.mktemp("run"), blocks=2)


def test_the_page_has_every_part_and_needs_no_other_file(finished):
    page = Page(finished.folder / "report.html")
    assert all(source.startswith("data:image/svg+xml") for source in page.sources)
    for label in "Pull-out torque", "Channel gain", "start", "chosen", "Shaft speed", "Block":
        assert label in page.drawn
    for words in (
        "Simulated",
        "Planned beside what it got",
        "energy went",
        "U2000",
        "wavelength_mm: 60",
    ):
        assert words in page.text
    assert f"{finished.blocks[-1].efficiency:.4f}" in page.text


def test_text_from_instruments_and_users_stays_text(finished, tmp_path):
    folder = shutil.copytree(finished.folder, tmp_path / "copy")
    markup = '<script>alert("{{ 7 * 7 }}")</script>'
    manifest = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    manifest |= {"status": "failed", "reason": markup, "warnings": [markup], "recoveries": [markup]}
    manifest["instruments"]["rf_meter"] = markup
    manifest["config"]["devices"]["stage"]["port"] = "<iframe>"
    (folder / "run.json").write_text(json.dumps(manifest), encoding="utf-8")
    page = Page(write_report(folder))
    assert not page.tags & {"script", "iframe"}
    assert page.text.count(markup) == 4


@pytest.mark.parametrize(("at_s", "shown"), [(0, "unplugged"), (20, "calibration is unfinished")])
def test_a_failed_run_gets_a_report_too(at_s, shown, tmp_path):
    config = load_config("am2224", {"sim.faults": [{"kind": "unplugged", "at_s": at_s}]})
    with pytest.raises(DeviceError):
        run(config, tmp_path)
    text = Page(tmp_path / "report.html").text
    assert "This run failed" in text
    assert shown in text


def test_a_killed_run_reads_as_unfinished(finished, tmp_path):
    folder = shutil.copytree(finished.folder, tmp_path / "copy")
    manifest = (folder / "run.json").read_text(encoding="utf-8")
    (folder / "run.json").write_text(manifest.replace('"complete"', '"running"'), encoding="utf-8")
    (folder / "blocks.csv").unlink()
    (folder / "scan.csv").write_bytes((folder / "scan.csv").read_bytes()[:333])
    page = Page(write_report(folder))
    assert re.search("unfinished.* killed", page.text)
    assert "Channel gain" in page.drawn
