"""A kernel that dies, hangs or takes long says what happened."""

import os
import sys

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from crablib._publish import kernel, kernel_pool
from crablib._publish.including import NotebookFailed

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a notebook for each source, in one kernel that does not wait to load crablib."""
    monkeypatch.setattr(kernel, "_OPTIONS", [option for option in kernel._OPTIONS if "code_to_run" not in option])

    def run(**sources):
        made = {
            name: new_notebook(cells=[new_markdown_cell("Words"), new_code_cell("import os"), new_code_cell(source)])
            for name, source in sources.items()
        }
        with kernel_pool.Kernels(1, tmp_path, {}) as kernels:
            return kernels.run(made, {}, lambda step: None)

    return run


def test_a_kernel_that_exits_gives_the_cell_the_code_and_its_last_words(run):
    with pytest.raises(NotebookFailed) as caught:
        run(mine="os.write(2, b'early\\n' + b'more\\n' * 20 + b'out of \\xff luck')\nos._exit(7)")
    message = str(caught.value)
    assert message.startswith("mine.ipynb, cell 3, which begins `os.write(2")
    assert "exit code 7." in message and "memory" not in message
    assert message.endswith("more\n    out of \ufffd luck") and "    early" not in message


@posix
def test_a_kernel_that_is_killed_gives_the_signal(run):
    with pytest.raises(NotebookFailed, match=r"mine.ipynb, cell 3.*signal SIGKILL.*memory"):
        run(mine="os.kill(os.getpid(), 9)")


def test_a_crash_on_windows_has_its_code_as_windows_writes_it():
    assert "0xc0000005" in kernel._ending(3221225477)


def test_a_kernel_that_cannot_start_says_why(run, monkeypatch, caplog):
    monkeypatch.setattr(kernel, "_COMMAND", (sys.executable, "-c", "import a_lost_package"))
    with pytest.raises(NotebookFailed, match=r"(?s)^mine.ipynb: .*exit code 1\..*No module named 'a_lost_package'"):
        run(mine="1")
    assert not caplog.messages


def test_a_kernel_that_never_answers_is_given_up(run, monkeypatch):
    monkeypatch.setattr(kernel, "_COMMAND", (sys.executable, "-c", "import time; time.sleep(600)"))
    monkeypatch.setattr(kernel, "_PATIENCE", 1)
    with pytest.raises(NotebookFailed, match=r"^mine.ipynb: the Python kernel did not answer for 1 s"):
        run(mine="1")


@pytest.fixture
def impatient_in_cells(monkeypatch):
    """Patience runs out after 2 s in the last cell, and is as usual for the start, which may be slow."""
    begin, usual = kernel.Kernel._begin, kernel._PATIENCE

    def begin_impatiently(self, source):
        begin(self, source)
        monkeypatch.setattr(kernel, "_PATIENCE", usual if source in (None, "import os") else 2)

    monkeypatch.setattr(kernel.Kernel, "_begin", begin_impatiently)


@posix
def test_a_kernel_that_freezes_in_a_cell_is_given_up(run, impatient_in_cells):
    with pytest.raises(NotebookFailed, match=r"^mine.ipynb, cell 3.*did not answer for 2 s"):
        run(mine="import signal; os.kill(os.getpid(), signal.SIGSTOP)")


def test_a_long_cell_is_reported_and_left_to_finish(run, impatient_in_cells, monkeypatch, caplog):
    monkeypatch.setattr(kernel_pool, "_LONG", 1)
    executed = run(mine="import time; time.sleep(3); 6 * 7")
    assert executed["mine"].cells[-1].outputs[0].data["text/plain"] == "42"
    notices = [message for message in caplog.messages if message.startswith("mine.ipynb, cell 3")]
    assert 1 <= len(notices) <= 3 and "still running after" in notices[0]
