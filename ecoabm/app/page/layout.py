"""The page: Mesa's SolaraViz around a `Run`, under controls that start a new one when moved."""

from typing import Any

import solara
import solara.lab
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from ecoabm.app.menu.settings import Menu
from ecoabm.app.page.controls import Controls
from ecoabm.app.page.download import DownloadButton
from ecoabm.app.page.pace import Pace
from ecoabm.app.page.run import Run, explain
from ecoabm.app.page.saving import Download, experiment_file
from ecoabm.app.views.scenes import Stage

_STYLE = """
.eco-menus .v-input { flex: 1 1 150px; margin-top: 14px; }
.eco-menus .v-btn { margin-top: 8px; }
.eco-sliders { display: grid; grid-template-columns: repeat(auto-fill, minmax(150px, 1fr));
               column-gap: 16px; }
.eco-slider span { margin-left: 8px; }
.eco-status { font-size: 1.1rem; font-weight: 500; }
.eco-picture { pointer-events: none; max-width: 720px; }
/* SolaraViz has one tab here, an empty card for its own sliders, and a second clock. Its
   threads gain nothing, since the time goes to drawing. */
.v-tabs, .vue-resizable-handle, .v-navigation-drawer .v-input--checkbox,
.v-navigation-drawer .v-card:not(:has(button, .v-alert)) { display: none; }
.v-window { overflow: visible; }
"""


@solara.component
def Page(menu: Menu, first: Stage, main_module: str) -> None:
    """The whole page, which starts at the stage ``first``."""
    chosen = solara.use_reactive(first.settings)
    stage = solara.use_ref(first)
    pace = solara.use_memo(Pace, [])
    parameters = solara.use_memo(lambda: {"latest": lambda: stage.current, "pace": pace}, [])
    run = solara.use_reactive(solara.use_memo(lambda: Run(**parameters), []))
    restarts = solara.use_reactive(0)
    problem = solara.use_reactive("")

    def prepare() -> None:
        settings = chosen.value
        try:
            ready = stage.current if settings == stage.current.settings else Stage(settings)
            started = Run(lambda: ready, pace)
            started.pictures()
        except Exception as error:  # The rule is the user's, and can fail in any way.
            if settings == chosen.value:
                problem.set(explain(error))
            return
        if settings == chosen.value:
            problem.set("")
            if ready is not run.value.stage:
                ended, stage.current = not run.value.running, ready
                run.set(started)
                restarts.value += ended

    task = solara.lab.use_task(prepare, dependencies=[chosen.value], prefer_threaded=True)

    solara.Title(menu.title)
    solara.Style(_STYLE)
    with solara.Column(gap="4px"):
        Controls(menu, chosen, run.value.stage.has_dual)
        with solara.Div(style={"height": "4px"}):
            solara.ProgressLinear(task.pending)
        if problem.value:
            solara.Error(f"{problem.value}. The run below has the last settings that worked.")
        if run.value.stage.notice:
            solara.Warning(run.value.stage.notice)
        _Status(run.value)
        SolaraViz(
            run, components=_PICTURES, model_params=parameters, name=menu.title, play_interval=21
        )
    with solara.Sidebar():
        with solara.Card("This model"), solara.Column():
            solara.Text(run.value.stage.settings.model.about)
            _Save(run.value, main_module)
        # Once a model has ended, Mesa's buttons stay off until its own Reset. They keep that state
        # by their place in the sidebar, so moving them by one place frees them for a new run.
        if restarts.value % 2:
            solara.Div()


@solara.component
def _Status(run: Run) -> None:
    update_counter.get()
    solara.Text(run.describe(), classes=["eco-status"])
    if run.problem:
        solara.Error(f"The run stopped: {run.problem}")


@solara.component
def _Map(run: Run) -> None:
    update_counter.get()
    solara.Image(run.pictures()[0], width="100%", classes=["eco-picture", "eco-map"])


@solara.component
def _Curves(run: Run) -> None:
    update_counter.get()
    solara.Image(run.pictures()[1], width="100%", classes=["eco-picture", "eco-curves"])


_PICTURES: list[Any] = [(_Map, 0), (_Curves, 0)]


@solara.component
def _Save(run: Run, main_module: str) -> None:
    def file() -> Download:
        return experiment_file(run.stage, round(run.scene.model.elapsed), main_module)

    def obstacle() -> str:
        try:
            file()
        except ValueError as error:
            return str(error)
        return ""

    why_not = solara.use_memo(obstacle, [run])
    if why_not:
        solara.Info(f"These settings cannot be saved: {why_not}.")
    else:
        DownloadButton("Save as experiment", file)
