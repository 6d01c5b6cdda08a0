from pathlib import Path

from mastage.controller.records.files import new_folder, replace_file


def test_a_reader_that_holds_the_file_for_a_moment_is_waited_for(tmp_path, mocker):
    refusals, replace = [PermissionError()], Path.replace

    def as_on_windows(draft, path):
        if refusals:
            raise refusals.pop()
        replace(draft, path)

    mocker.patch.object(Path, "replace", as_on_windows)
    replace_file(tmp_path / "run.json", "{}")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"run.json": "{}"}


def test_runs_begun_in_one_second_get_folders_of_their_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len({new_folder(None, "run", []) for _ in range(3)}) == 3
