"""The manual against the product: its names, its links and its examples."""

import re
import shlex
from pathlib import Path
from typing import get_args

import pytest

from mastage import controller
from mastage.configs.schema import Config
from mastage.configs.schema.simulation import FaultKind
from mastage.configs.validation import known_keys
from mastage.controller.cli import app
from mastage.controller.records.rows import Tables
from mastage.drivers.errors import FaultCode

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
SLOW_WORDS_PER_MINUTE = 100


def text_of(path):
    return (ROOT / path).read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.+)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", controller.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(controller, name).__name__ == name
    assert re.search(rf"`{name}[`(]", text_of("docs/reference/python.md"))


def test_every_command_is_documented():
    commands = {command.callback.__name__ for command in app.registered_commands}
    assert commands == set(
        re.findall(r"^\| `([a-z]+)", text_of("docs/reference/commands.md"), re.MULTILINE)
    )


def test_every_column_of_a_record_is_documented():
    columns = {name for table in Tables(Path()).all for name in table.header}
    assert columns - set(re.findall(r"`(\w+)`", text_of("docs/reference/records.md"))) == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_names_only_keys_and_links_that_exist(page):
    text, sections = text_of(page), "|".join(Config.model_fields)
    keys = set(re.findall(rf"`((?:{sections})\.[a-z_.]+)[`:=]", text))
    assert {key for key in keys if not key.endswith((".yaml", ".csv", ".py"))} <= set(
        known_keys(Config)
    )
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        assert not anchor or anchor in anchors(linked)


@pytest.mark.parametrize(
    ("page", "prints"),
    [("python.md", "0.0 -9"), ("planner.md", "56 0.2544"), ("track.md", " moves")],
)
def test_the_python_examples_run(page, prints, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.findall(r"```python\n(.*?)```", text_of(f"docs/reference/{page}"), re.DOTALL)[0], {})
    assert prints in capsys.readouterr().out


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", text_of("docs/guide.md"), re.DOTALL)


def test_the_guides_examples_run_in_their_order(mastage, tmp_path, capsys):
    for line in "".join(examples("sh")).splitlines():
        program, *words = shlex.split(line, comments=True)
        assert (program, mastage(*words).exit_code) == ("mastage", 0), line
    exec("".join(examples("python")), {})
    printed = r"[\d.]+ mm: -8\d\.\d dB\nbest: [\d.]+ mm, 5\.\d\d bit/Hz/J\n\d+ moves in 50 blocks\n"
    assert re.fullmatch(printed, capsys.readouterr().out)
    (tmp_path / "real.yaml").write_text("".join(examples("yaml")), encoding="utf-8")
    assert mastage("run", "-c", "real.yaml", "--dry-run").exit_code == 0


def test_the_guide_is_a_twenty_minute_read():
    assert len(text_of("docs/guide.md").split()) <= 20 * SLOW_WORDS_PER_MINUTE


def test_every_fault_code_and_rehearsal_is_documented():
    named = set(re.findall(r"`(\w+)`", text_of("docs/reference/faults.md")))
    assert {*get_args(FaultCode), *get_args(FaultKind)} <= named


def test_the_code_map_names_files_that_exist():
    rows = re.findall(r"^\| (`.+?) \| .+ \| (.+) \|$", text_of("docs/code-map.md"), re.MULTILINE)
    assert len(rows) > 10
    for folders, files in rows:
        top = ROOT / folders.strip("`").partition("/")[0]
        assert all(any(top.rglob(name)) for name in re.findall(r"`(.+?)`", files)), files
