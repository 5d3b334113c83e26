"""The pictures show the solution's own numbers."""

import base64
import io
import re

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image

from wbgen import ProblemError, Solution
from wbgen.results.plots import save_picture


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def wave(outputs, height=1.0, **private):
    edges = np.linspace(0, 2, 21) ** 2
    x, t = (edges[1:] + edges[:-1]) / 2, np.linspace(0, 1, outputs)
    return Solution(edges, height * np.cos(x), t, np.sin(x - t[:, None]), t, np.zeros((outputs, 2)), 7, None, **private)


def test_profiles_with_z_beneath():
    solution = wave(3)
    ax = solution.plot()
    assert np.array_equal([line.get_ydata() for line in ax.lines], solution.u)
    assert [text.get_text() for text in ax.get_legend().texts] == ["t = 0", "t = 0.5", "t = 1"]
    (strip,) = (other for other in ax.figure.axes if other is not ax)
    assert np.array_equal(strip.lines[0].get_ydata(), solution.z)
    assert strip.get_position().y1 <= ax.get_position().y0
    assert pyplot.gca() is ax


def test_many_profiles_get_a_colour_bar_and_a_flat_z_no_strip():
    ax = wave(30, height=0).plot()
    assert ax.get_legend() is None
    assert [other.get_ylabel() for other in ax.figure.axes] == ["u", "t"]


def test_two_solutions_share_the_given_axes_and_one_strip():
    figure, (left, right) = pyplot.subplots(1, 2)
    assert wave(2).plot(left) is wave(1).plot(left) is left
    assert (len(left.lines), len(right.lines), len(figure.axes)) == (3, 0, 3)


def test_axes_placed_by_hand():
    ax = pyplot.figure().add_axes((0.1, 0.4, 0.7, 0.5))
    assert [child.get_ylabel() for child in wave(30).plot(ax).child_axes] == ["z", "t"]


def test_round_off_on_a_constant_looks_flat():
    solution = wave(2)
    solution.u[:] = 2 + 1e-13 * solution.u
    assert np.ptp(solution.plot().get_ylim()) > 0.1


def test_space_time_picture():
    solution = wave(5)
    ax = solution.plot(kind="xt")
    assert np.array_equal(ax.collections[0].get_array(), solution.u)
    assert (ax.get_xlim(), ax.get_ylim()) == ((0, 4), (0, 1))


def test_animation_has_a_frame_for_each_output(tmp_path):
    save_picture(wave(6), tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as image:
        assert image.n_frames == 6
    assert [path.name for path in tmp_path.iterdir()] == ["run.gif"]
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(
    ("outputs", "arguments", "cause"),
    [(2, {"kind": "3d"}, "3d"), (1, {"kind": "xt"}, "times="), (0, {}, "has 0"), (2, {"ax": "xt"}, "Axes")],
)
def test_refusals(outputs, arguments, cause):
    with pytest.raises(ProblemError, match=cause):
        wave(outputs).plot(**arguments)
    assert not pyplot.get_fignums()


def test_notebook_display():
    html = wave(2, _record={"equation": "z = (x < 1)", "parameters": {"<b>": 2.0}})._repr_html_()
    assert "x &lt; 1" in html and "&lt;b&gt; = 2" in html and "20 cells" in html
    assert Image.open(io.BytesIO(base64.b64decode(re.search('base64,(.*?)"', html)[1]))).format == "PNG"
    assert "no time reached" in wave(0)._repr_html_()


DATED = {"_record": {"clock": {"start": "2024-05-01T06:00:00", "time_unit": "h"}}}
USERS_SETTINGS = [
    {"savefig.bbox": "tight", "savefig.pad_inches": 0.3, "savefig.dpi": 33, "figure.dpi": 47},
    {"savefig.transparent": True, "figure.facecolor": "none", "axes.facecolor": "none"},
    {"figure.constrained_layout.use": True, "pcolor.shading": "gouraud", "savefig.format": "pdf"},
    {"figure.autolayout": True, "pcolor.shading": "nearest"},
]


@pytest.mark.parametrize("settings", USERS_SETTINGS)
def test_pictures_work_whatever_matplotlibrc_says(tmp_path, settings):
    with matplotlib.rc_context(settings):
        save_picture(wave(3), tmp_path / "run.gif")
        save_picture(wave(3), tmp_path / "run.png", kind="xt")
        assert all(matplotlib.rcParams[name] == value for name, value in settings.items())
    with Image.open(tmp_path / "run.gif") as image, Image.open(tmp_path / "run.png") as still:
        image.seek(2)
        assert (image.n_frames, image.size, still.format) == (3, (630, 396), "PNG")
        assert image.convert("RGBA").getpixel((0, 0)) == (255, 255, 255, 255)


def test_a_run_with_a_start_is_drawn_over_its_dates():
    legend = wave(3, **DATED).plot().get_legend()
    assert [text.get_text() for text in legend.texts] == ["2024-05-01 06:00", "2024-05-01 06:30", "2024-05-01 07:00"]
    assert "2024-05-01 06:00 to 2024-05-01 07:00" in wave(3, **DATED)._repr_html_()
    with matplotlib.rc_context({"timezone": "Asia/Tokyo"}):
        picture, bar = wave(5, **DATED).plot(kind="xt"), wave(30, **DATED).plot().figure.axes[-1]
        for ax in (picture, bar):
            ax.figure.canvas.draw()
            ticks = [tick.get_text() for tick in ax.get_yticklabels()]
            assert (ticks[0], ticks[-1], ax.get_ylabel()) == ("06:00", "07:00", "date")
    bottom = picture.axhline(np.datetime64("2024-05-01T06:00"))
    assert bottom.get_ydata(orig=False)[0] == picture.get_ylim()[0]
