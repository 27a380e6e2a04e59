"""The menus and sliders above the map.

A control is given its value once, and from then on belongs to the user. To set one, the page
replaces it.
"""

import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import solara

from ecoabm.app.menu.settings import Menu, Option, Settings
from ecoabm.app.menu.sliders import Slider

_FORWARD, _BACKWARD = "Forward", "Backward: lineages"


@solara.component
def Controls(menu: Menu, chosen: solara.Reactive[Settings], has_dual: bool) -> None:
    """Everything that sets ``chosen``."""
    settings = chosen.value
    model, lattice = settings.model.name, settings.lattice.name
    draws = solara.use_reactive(0)

    def change(**values: Any) -> None:
        chosen.set(replace(chosen.value, **values))

    def pick_model(name: str) -> None:
        chosen.set(replace(menu.start(name), seed=chosen.value.seed))

    # A control can still be used in the moment before it is replaced. That counts for nothing.
    def same_model() -> bool:
        return chosen.value.model.name == model

    def pick_lattice(name: str) -> None:
        if same_model():
            chosen.set(chosen.value.on(menu.lattices[name]))

    def pick_way(way: str) -> None:
        if same_model():
            change(backward=way == _BACKWARD)

    def move_model(key: str, value: Any) -> None:
        if same_model():
            change(model_values={**chosen.value.model_values, key: value})

    def move_lattice(key: str, value: Any) -> None:
        if same_model() and chosen.value.lattice.name == lattice:
            change(lattice_values={**chosen.value.lattice_values, key: value})

    def draw_seed() -> None:
        change(seed=secrets.randbelow(10**6))
        draws.value += 1

    with solara.Row(style={"flex-wrap": "wrap"}, classes=["eco-menus"]):
        _Select("Model", list(menu.models), model, pick_model)
        with _Anew(model):
            _Select("Lattice", list(menu.lattices), lattice, pick_lattice)
            _Select(
                "Time runs",
                [_FORWARD, _BACKWARD],
                _BACKWARD if settings.backward else _FORWARD,
                pick_way,
                disabled=not (has_dual or settings.backward),
            )
        with _Anew(draws.value):
            _Seed(settings.seed, lambda seed: change(seed=seed))
        solara.Button("New seed", draw_seed, text=True)
    with solara.Div(classes=["eco-sliders"]), _Anew(model):
        _sliders(settings.model, settings.model_values, move_model)
        with _Anew(lattice):
            _sliders(settings.lattice, settings.lattice_values, move_lattice)


@solara.component
def _Anew(mark: object, children: Sequence[solara.Element] = ()) -> solara.Element:
    """Its children, made anew when ``mark`` changes. A key alone would not cause a render."""
    return solara.Div(list(children), style={"display": "contents"}).key(repr(mark))


def _use_control(control: solara.Element, start: Any, enter: Callable[[Any], None]) -> None:
    """Have a new control show ``start``, and pass on what the user enters there.

    A value given as ``v_model`` would be written again at every render, over what is being typed
    or dragged, and a page in play renders all the time.
    """

    def show() -> None:
        solara.get_widget(control).v_model = start

    solara.use_effect(show, [])
    solara.v.use_event(control, "change", lambda _, __, entered: enter(entered))


@solara.component
def _Select(
    label: str, names: list[str], name: str, pick: Callable[[str], None], disabled: bool = False
) -> None:
    menu = solara.v.Select(label=label, items=names, disabled=disabled, dense=True)
    _use_control(menu, name, pick)


@solara.component
def _Seed(seed: Any, enter: Callable[[Any], None]) -> None:
    """It holds text, since a number in a browser has fewer digits than a seed."""
    box = solara.v.TextField(label="Seed", dense=True, hide_details=True)
    _use_control(
        box, str(seed), lambda text: enter(int(text) if text.strip().isdecimal() else text)
    )


def _sliders(option: Option, values: Mapping[str, Any], move: Callable[[str, Any], None]) -> None:
    for slider in option.sliders:
        _Slider(slider, values.get(slider.key, slider.start), move)


@solara.component
def _Slider(slider: Slider, value: Any, move: Callable[[str, Any], None]) -> None:
    """It shows its value while it is dragged, and passes it on when it is let go."""
    position, set_position = solara.use_state(slider.values.index(value))

    def let_go(at: int) -> None:
        set_position(at)
        move(slider.key, slider.values[at])

    name, _, part = slider.key.rpartition(".")
    label = f"{name}[{part}]" if part.isdecimal() else part
    shown = slider.values[position]
    with solara.Div(classes=["eco-slider"]):
        solara.Text(f"{label} = {shown:g}" if isinstance(shown, float) else f"{label} = {shown}")
        track = solara.v.Slider(
            on_v_model=set_position,
            min=0,
            max=len(slider.values) - 1,
            dense=True,
            hide_details=True,
            attributes={"aria-label": label},
        )
    _use_control(track, position, let_go)
