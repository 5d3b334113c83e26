"""When the progress bar shows, and when it stays silent."""

import io
import sys
from types import SimpleNamespace

import pytest

from wbgen.stepping import progress


def shown(monkeypatch, wanted, seconds, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "monotonic", lambda: 0.0)
    bar = progress.Progress(wanted, 2.0, 6.0)
    monkeypatch.setattr(progress, "monotonic", lambda: seconds)
    bar.update(3.0)
    bar.update(5.0)
    bar.close()
    bar.update(6.0)
    return stream.getvalue()


@pytest.mark.parametrize(("wanted", "seconds", "terminal"), [(None, 2, True), (True, 0, False)])
def test_bar_shows_how_far_the_run_came(monkeypatch, wanted, seconds, terminal):
    last = shown(monkeypatch, wanted, seconds, terminal).split("\r")[-1]
    assert "75%" in last and "t = 5 of 6" in last


@pytest.mark.parametrize(("wanted", "seconds", "terminal"), [(None, 0.5, True), (None, 9, False), (False, 9, True)])
def test_silence(monkeypatch, wanted, seconds, terminal):
    assert shown(monkeypatch, wanted, seconds, terminal) == ""


def test_a_notebook_gets_a_bar_though_it_is_no_terminal(monkeypatch):
    import tqdm.auto  # noqa: F401 (before IPython is faked, so that it chooses the text bar)

    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1)))
    assert "75%" in shown(monkeypatch, None, 2, terminal=False)
