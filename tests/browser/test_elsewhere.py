"""The apps under ``panel serve``, and the plots as a notebook shows them."""

import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import holoviews as hv
from bokeh.embed import file_html
from bokeh.resources import INLINE
from panel.io.resources import DIST_DIR

from explorer import EstimateSettings, plots, run_campaign, run_estimate, run_search
from tests.oracles import scenario


def test_panel_serve(visit):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    apps = sorted((Path(__file__).parents[2] / "apps").glob("*.py"))
    command = [
        sys.executable,
        "-m",
        "panel",
        "serve",
        *apps,
        "--address=127.0.0.1",
        f"--port={port}",
        f"--allow-websocket-origin=127.0.0.1:{port}",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            assert any("Starting Bokeh server with process id" in line for line in process.stdout)
            visitor = visit(SimpleNamespace(url=f"http://127.0.0.1:{port}/", log="")).open("workbench")
            visitor.press("workbench.search")
            visitor.settle()
            visitor.tab("page", "Search")
            visitor.sees("1 candidate")
            for app, figure, layer in (("Lessons", "whitened", "H1"), ("Injection check", "overlay", "Data")):
                visitor.page.get_by_role("link", name=app).click()
                visitor.until(
                    "(app) => document.title.startsWith(app) && document.documentElement.dataset.revision > 0", arg=app
                )
                assert len(visitor.data(figure, layer)) > 100
            visitor.page.close()
        finally:
            process.kill()


def test_plots_show_as_in_a_notebook(visit, tmp_path):
    hv.extension("bokeh")
    searched = scenario(slides=2, mismatch=0.1)
    result = run_search(searched)
    *_, campaign = run_campaign(searched, 2, tmp_path)
    arguments = {"plot_search": result, "plot_skymap": result, "plot_campaign": campaign}
    arguments["plot_estimate"] = run_estimate(result, None, EstimateSettings(samples=200))
    visitor = visit(SimpleNamespace(url=tmp_path.as_uri(), log=""))
    (tmp_path / "static/extensions").mkdir(parents=True)
    (tmp_path / "static/extensions/panel").symlink_to(DIST_DIR)  # as the notebook's server offers it
    for name in plots.__all__:
        plot = getattr(plots, name)(arguments.get(name, searched))
        assert isinstance(plot, hv.Overlay | hv.Layout)
        (tmp_path / f"{name}.html").write_text(file_html(hv.render(plot), INLINE), encoding="utf-8")
        visitor.page.goto(f"{visitor.url}/{name}.html")
        visitor.until("() => window.Bokeh?.documents[0]?.is_idle")
        frames = visitor.page.evaluate(
            "() => [...Bokeh.index.all_views()].filter((view) => view.frame?.bbox)"
            ".map(({ frame }) => Math.min(frame.bbox.width, frame.bbox.height))"
        )
        assert len(frames) >= (len(plot) if isinstance(plot, hv.Layout) else 1) and min(frames) > 150, name
