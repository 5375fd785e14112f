"""`crablib get`, against a server on loopback and an invented list of public files."""

import socket
import threading
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from gmacs.invented import write_folder
from gmacs.test_linking import write_params

from crablib._gmacs import download, public


class Site(BaseHTTPRequestHandler):
    """Serves `server.files`, and spoils red.dat as `server.fault` says."""

    def do_GET(self):
        server, content = self.server, self.server.files[self.path]
        server.asked.append(self.path)
        fault = server.fault if self.path.endswith("red.dat") else None
        sent = {"altered": content.replace(b"2001", b"2000"), "cut": content[:100], "endless": content * 200}
        self.send_response(404 if fault == "missing" else 200)
        self.send_header("Content-Length", str(len(sent["endless"] if fault == "endless" else content)))
        self.end_headers()
        if fault == "silent":
            server.finished.wait()
        else:
            self.wfile.write(sent.get(fault, content))

    def log_message(self, *_):
        pass


@pytest.fixture
def site(tmp_path, monkeypatch):
    files = {path.name: path.read_bytes() for path in write_folder(tmp_path / "theirs", 34).iterdir()}
    rows = [f"red-2025,red,a/b,c0ffee,m 1/{name},{len(c)},{sha256(c).hexdigest()}" for name, c in sorted(files.items())]
    (tmp_path / "listing.csv").write_text(
        "\n".join(["stock,folder,repository,commit,path,bytes,sha256", *rows]), "utf-8"
    )
    write_params(tmp_path, "red-2025", gmacs={"download": "red"})
    server = ThreadingHTTPServer(("127.0.0.1", 0), Site)
    server.files = {f"/a/b/c0ffee/m%201/{name}": content for name, content in files.items()}
    server.asked, server.fault, server.finished, server.handle_error = [], None, threading.Event(), lambda *_: None
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setattr(public, "LISTING", tmp_path / "listing.csv")
    monkeypatch.setenv("CRABLIB_DATA_DIR", str(tmp_path / "mine"))
    monkeypatch.setenv("CRABLIB_DOWNLOAD_URL", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield server
    server.finished.set()
    server.shutdown()
    server.server_close()


def kept(root):
    return sorted(path.name for path in (root / "mine").rglob("*") if path.is_file())


ALL = ["gmacs.dat", "red.ctl", "red.dat", "red.prj"]


def test_only_get_uses_the_network_and_only_for_what_is_absent(site, run, tmp_path):
    status, said = run("check", "red-2025")
    assert (status, site.asked) == (2, []) and "crablib get red-2025" in said

    status, said = run("get", "red-2025")
    assert (status, kept(tmp_path), len(site.asked)) == (0, ALL, 4) and "red/red.ctl" in said
    assert run("get", "--all")[0] == run("check", "red-2025")[0] == 0 and len(site.asked) == 4


def test_a_copy_that_was_edited_is_noticed_and_replaced(site, run, tmp_path):
    run("get", "--all")
    copy = tmp_path / "mine" / "red" / "red.prj"
    copy.write_bytes(copy.read_bytes().replace(b"0.35", b"0.40"))

    assert "red.prj has been changed" in run("check", "red-2025")[1]
    assert run("get", "--all")[0] == 0 and b"0.35" in copy.read_bytes()


@pytest.mark.parametrize(
    ("fault", "message"),
    [("altered", "SHA-256"), ("endless", "SHA-256"), ("cut", "cut off"), ("silent", "timed out"), ("missing", "404")],
)
def test_a_failed_download_says_why_and_leaves_no_part_of_the_file(site, run, tmp_path, monkeypatch, fault, message):
    site.fault = fault
    monkeypatch.setattr(download, "TIMEOUT_SECONDS", 1 if fault == "silent" else 60)
    status, said = run("get", "red-2025")

    assert status == 1 and message in said and "red.dat of red-2025" in said and "--from" in said
    assert kept(tmp_path) == ["gmacs.dat", "red.ctl"]
    site.fault = None
    assert (run("get", "red-2025")[0], kept(tmp_path)) == (0, ALL)


def test_without_a_network_the_message_offers_from(site, run, tmp_path, monkeypatch):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        monkeypatch.setenv("CRABLIB_DOWNLOAD_URL", f"http://127.0.0.1:{unanswered.getsockname()[1]}")
        status, said = run("get", "--all")

    assert (status, kept(tmp_path)) == (1, []) and "could not be reached" in said and "--from" in said


def test_from_finds_files_by_their_content_whatever_their_names(site, run, tmp_path):
    moved = tmp_path / "theirs" / "deep" / "renamed.txt"
    moved.parent.mkdir()
    content = (tmp_path / "theirs" / "red.ctl").read_bytes()
    (tmp_path / "theirs" / "red.ctl").write_bytes(content[::-1])
    status, said = run("get", "--all", "--from", "theirs")
    assert status == 2 and "no copy of red.ctl" in said and "red.ctl" not in kept(tmp_path)

    moved.write_bytes(content)
    assert (run("get", "--all", "--from", "theirs")[0], kept(tmp_path), site.asked) == (0, ALL, [])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--all"),
        (["red-2025", "--all"], "both"),
        (["red-225"], "red-2025"),
        (["--all", "--from", "x"], "no folder"),
    ],
)
def test_bad_arguments_exit_2(site, run, arguments, message):
    status, said = run("get", *arguments)

    assert (status, site.asked) == (2, []) and message in said
