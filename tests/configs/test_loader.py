from pathlib import Path

import pytest

from mastage.configs.errors import InputError
from mastage.configs.loader import load_config, parse_setting, restore_config
from support.tables import write


def load(folder, content):
    return load_config(write(folder, content, "lab.yaml"))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "cp1251"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_the_encoding_does_not_matter(tmp_path, encoding, line_end):
    text = "# 48 µm… “fine”\nlink:\n  noise_dbm: –75\n".replace("\n", line_end)
    assert load(tmp_path, text.encode(encoding)).link.noise_dbm == -75


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        (" 1e-3", 0.001),
        (" 2.4e1", 24),
        (" 010", 10),
        (" −80", -80),
        (" '5'", 5),
        ("\N{NO-BREAK SPACE}5", 5),
        ("\t5\t# aligned\n\t# with tabs", 5),
    ],
)
def test_numbers_read_as_people_mean_them(tmp_path, typed, value):
    assert load(tmp_path, f"link:\n  noise_dbm:{typed}\n").link.noise_dbm == value


@pytest.mark.parametrize("text", ["\n", "# nothing\n", "---\nlink:\n  # block_s: 1\n"])
def test_a_config_that_says_nothing_is_the_default(tmp_path, text):
    assert load(tmp_path, text) == load_config("am2224")


def test_each_layer_overrides_the_one_it_extends(tmp_path):
    (tmp_path / "base").mkdir()
    base = "extends: paper\nlink: {paths: 2, block_s: 3}\nsim: {scan_file: a.csv}"
    write(tmp_path / "base", base, "base.yaml")
    path = write(tmp_path, "extends: base/base.yaml\nlink: {paths: 5, noise_dbm: -70}", "lab.yaml")
    config = load_config(path, {"link.noise_dbm": -60})
    link = config.link
    assert (config.motor.model, link.block_s, link.paths, link.noise_dbm) == ("paper", 3, 5, -60)
    assert config.sim.scan_file == str(tmp_path / "base" / "a.csv")
    assert load_config("paper").link.paths == 4


def test_one_way_to_describe_the_motor_replaces_the_other():
    assert load_config("nema17", {"motor.flux_wb": 0.003}).motor.nameplate.flux_wb == 0.003
    assert load_config("nema17", {"stage.pulley_radius_mm": 6}).stage.radius_m == 0.006


def test_anchors_and_merges_may_override_a_key(tmp_path):
    text = "motor: &a {<<: {flux_wb: 0.01}, flux_wb: 0.02}\nsim: {motor: {<<: *a, flux_wb: 0.03}}"
    config = load(tmp_path, text)
    assert (config.motor.flux_wb, config.sim.motor.flux_wb) == (0.02, 0.03)


@pytest.mark.parametrize("preset", ["am2224", "paper", "nema17"])
def test_a_stored_config_comes_back_the_same(preset):
    config = load_config(preset)
    assert restore_config(config.model_dump(mode="json")) == config


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("link: {blok_s: 1}", "unknown key `link.blok_s`. Did you mean `link.block_s`?"),
        ("link: {colour: 1}", "Choose from: frequency_ghz, wavelength_mm, block_s"),
        ("block_s: 1", "Did you mean `link.block_s`?"),
        ("sim: {faults: [{kind: stall, at: 1}]}", "Did you mean `sim.faults.at_s`?"),
        ("link.block_s: 1", "in a file, write `link: {block_s: …}`"),
        ("link: {5: 1}", "unknown key `5` under `link`"),
        ("link: {block_s:1}", "space after the colon"),
        ("link:\n  block_s:1", "space after the colon"),
        ("link:\n  block_s: 0,5", "is '0,5', but should be a number. Write a decimal point"),
        ("link:\n  block_s: 2 s", "Leave the unit out"),
        ("link: {block_s: 0}", "`link.block_s` is 0, but should be positive"),
        ("link: {block_s: true}", "should be a number"),
        ("link: {block_s: 1e999}", "finite"),
        ("link: {block_s: -1, paths: 0}", "\n`link.paths` is 0"),
        ("scan: {points: 2.5}", "be a whole number or be 'auto' or 'all'"),
        ("stage: {start_mm: 500}", "beyond the 120 mm"),
        ("stage: {travel_mm: 1}", "holds 0 steps"),
        ("link:\n  paths: 1\n  paths: 2", "line 3: `paths` is given twice (first on line 2)"),
        ("link: {}\n'link': {}", "`link` is given twice"),
        ("link:\n\tpaths: 1", "spaces, not tabs"),
        ("link:\n  paths: 1\n   block_s: 2", "Check the indentation"),
        ('sim: {scan_file: "C:\\Users"}', "Windows path"),
        ("link: !!map [a]", "expected a mapping"),
        ("a: !!python/object/apply:os.getcwd []", "could not determine a constructor"),
        ("- link", "should hold lines of `key: value`"),
        ("extends: papre", "Did you mean `paper`?"),
        ("extends: paper.yaml", "Did you mean `paper`?"),
        ("extends: ~absent.yaml", "cannot read"),
        ("extends: " + "a" * 300, "no preset and no file"),
        ("extends: [paper]", "should name one preset or file"),
        ("extends: lab.yaml", "extends itself"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError) as caught:
        load(tmp_path, text)
    assert message in str(caught.value)


DOUBLING = "".join(f"a{i + 1}: &a{i + 1} {{<<: [*a{i}, *a{i}]}}\n" for i in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#" * 1_000_001, "limit of 1 MB"),
        ("a: [" + "1," * 200_000 + "]", "limit of 100,000 values"),
        ("a: &a [*a]", "limit of 100,000 values"),
        ("a0: &a0 {k: 1}\n" + DOUBLING, "limit of 100,000 values"),
        ("- " * 2000, "nested too deeply"),
    ],
    ids=["bytes", "values", "cycle", "doubling", "depth"],
)
def test_size_limits(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("setting", "parsed"),
    [
        ("link.block_s=1e-3", ("link.block_s", 0.001)),
        (" devices.transmitter = null", ("devices.transmitter", None)),
        ("a=socket://host:1?b=c", ("a", "socket://host:1?b=c")),
        ("a=\\\\.\\COM10", ("a", "\\\\.\\COM10")),
        ("a=[{kind: stall}]", ("a", [{"kind": "stall"}])),
    ],
)
def test_settings_are_read_as_yaml(setting, parsed):
    assert parse_setting(setting) == parsed


def test_a_setting_needs_an_equals_sign():
    with pytest.raises(InputError, match="should look like"):
        parse_setting("link.block_s")


def test_a_file_in_an_override_is_found_from_the_working_folder():
    config = load_config("paper", {"sim.scan_file": "~a.csv"})
    assert config.sim.scan_file == str(Path.cwd() / "~a.csv")
