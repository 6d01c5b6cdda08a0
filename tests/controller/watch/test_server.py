import json
import os
import signal
from contextlib import closing
from http.client import HTTPConnection, HTTPException
from urllib.parse import urlsplit

import pytest
from browser import served

from support.runs import started


def get(url, path, method="GET", **headers):
    assert urlsplit(url).hostname == "127.0.0.1"
    with closing(HTTPConnection(urlsplit(url).netloc, timeout=60)) as connection:
        connection.request(method, path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.read()


def test_it_serves_its_page_on_loopback_and_nothing_else(folder):
    with served(folder) as url:
        assert [get(url, path)[0] for path in ("/", "/page.js", "/state?x")] == [200] * 3
        for path in ("/run.json", "/server.py", "/../a-run/run.json", "/page.js/.."):
            assert get(url, path)[0] == 404
        assert get(url, "/state", "POST")[0] == 501
        assert get(url, "/state", Host="another.example")[0] == 403
        assert get(url, "/state", Host="localhost:8000")[0] == 200  # a forwarded port


def test_bad_input_is_named(folder, mastage):
    with served(folder) as url:
        for words, cause in [
            ((folder, "--port", urlsplit(url).port), "cannot serve on port"),
            ((folder, "--port", 70000), "65535"),
            ((folder.parent,), "no run's folder"),
        ]:
            result = mastage("watch", *words)
            assert (result.exit_code, cause in result.stderr) == (2, True)


@pytest.mark.skipif(os.name == "nt", reason="a test cannot press Ctrl-C there")
def test_watch_prints_its_address_at_once_and_ends_on_ctrl_c(folder):
    with started("watch", folder, "--json") as process:
        url = json.loads(process.stdout.readline())["url"]
        assert json.loads(get(url, "/state")[1])["status"] == "complete"
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0


def test_a_live_page_follows_its_run_and_ends_with_it_even_when_killed(tmp_path):
    with started("scan", "--live", "--set=sim.realtime=true", "--out", tmp_path) as process:
        url = process.stderr.readline().split()[-1]
        assert process.stderr.readline()  # the first phase has begun
        assert json.loads(get(url, "/state")[1])["command"] == "scan"
    with pytest.raises((ConnectionError, HTTPException)):  # noqa: PT012
        for _ in range(100_000):
            get(url, "/state")


def test_a_live_run_that_never_begins_leaves_no_folder(mastage, tmp_path):
    assert mastage("run", "--live", "--blocks", 0).exit_code == 2
    assert list(tmp_path.glob("runs/*")) == []
