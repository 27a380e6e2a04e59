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
from ecoabm.app.page.run import Run, report_error
from ecoabm.app.page.saving import Download, experiment_file
from ecoabm.app.views.prepared import PreparedModel

_PLAY_INTERVAL_MS = 21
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
def Page(menu: Menu, first: PreparedModel, main_module: str) -> None:
    """The whole page.

    Args:
        menu: The rules and lattices on offer.
        first: The model that it starts with.
        main_module: The name of the user's script, for saved files to import its classes from.
    """
    chosen = solara.use_reactive(first.settings)
    latest = solara.use_ref(first)  # The last settings that worked, prepared.
    pace = solara.use_memo(Pace, [])
    run_arguments = solara.use_memo(lambda: {"latest": lambda: latest.current, "pace": pace}, [])
    first_run = solara.use_memo(lambda: Run(**run_arguments), [])
    run = solara.use_reactive(first_run)
    ended_runs_replaced = solara.use_reactive(0)
    problem = solara.use_reactive("")

    def prepare() -> None:
        """Start a run with the chosen settings, in the background."""
        settings = chosen.value
        try:
            prepared = latest.current
            if settings != prepared.settings:
                prepared = PreparedModel(settings)
            new_run = Run(lambda: prepared, pace)
            new_run.pictures()  # A failure to draw is reported like any other.
        except Exception as error:  # The rule is the user's, and can fail in any way.
            if settings == chosen.value:
                problem.set(report_error(error))
            return
        if settings != chosen.value:  # A control was moved meanwhile.
            return
        problem.set("")
        if prepared is not run.value.prepared:
            had_ended = not run.value.running
            latest.current = prepared
            run.set(new_run)
            if had_ended:
                ended_runs_replaced.value += 1

    task = solara.lab.use_task(prepare, dependencies=[chosen.value], prefer_threaded=True)

    solara.Title(menu.title)
    solara.Style(_STYLE)
    with solara.Column(gap="4px"):
        Controls(menu, chosen, run.value.prepared.has_dual)
        with solara.Div(style={"height": "4px"}):
            solara.ProgressLinear(task.pending)
        if problem.value:
            solara.Error(f"{problem.value}. The run below has the last settings that worked.")
        if run.value.prepared.notice:
            solara.Warning(run.value.prepared.notice)
        _Status(run.value)
        SolaraViz(
            run,
            components=_PICTURES,
            model_params=run_arguments,
            name=menu.title,
            play_interval=_PLAY_INTERVAL_MS,
        )
    with solara.Sidebar():
        with solara.Card("This model"), solara.Column():
            solara.Text(run.value.prepared.settings.model.about)
            _SaveButton(run.value, main_module)
        # Once a model has ended, Mesa's buttons stay off until its own Reset. They keep that state
        # by their place in the sidebar, so moving them by one place frees them for a new run.
        if ended_runs_replaced.value % 2 == 1:
            solara.Div()


@solara.component
def _Status(run: Run) -> None:
    update_counter.get()  # Reading Mesa's counter makes a component render after each step.
    solara.Text(run.describe(), classes=["eco-status"])
    if run.problem:
        solara.Error(f"The run stopped: {run.problem}")


@solara.component
def _Map(run: Run) -> None:
    update_counter.get()
    solara.Image(run.pictures().map, width="100%", classes=["eco-picture", "eco-map"])


@solara.component
def _Curves(run: Run) -> None:
    update_counter.get()
    solara.Image(run.pictures().curves, width="100%", classes=["eco-picture", "eco-curves"])


#: For SolaraViz: each component, and the number of the tab that it is on.
_PICTURES: list[Any] = [(_Map, 0), (_Curves, 0)]


@solara.component
def _SaveButton(run: Run, main_module: str) -> None:
    """The button that saves the run as an experiment, or the reason why it cannot be saved."""

    def make_file() -> Download:
        steps = round(run.view.model.elapsed)
        return experiment_file(run.prepared, steps, main_module)

    def find_problem() -> str:
        try:
            make_file()
        except ValueError as error:
            return str(error)
        return ""

    problem = solara.use_memo(find_problem, [run])
    if problem:
        solara.Info(f"These settings cannot be saved: {problem}.")
    else:
        DownloadButton("Save as experiment", make_file)
