"""The menus and sliders above the map."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import solara

from ecoabm.app.settings import Menu, Option, Settings
from ecoabm.app.sliders import Slider

_FORWARD, _BACKWARD = "Forward", "Backward: lineages"


@solara.component
def Controls(menu: Menu, chosen: solara.Reactive[Settings], has_dual: bool) -> None:
    """Everything that sets ``chosen``."""
    settings = chosen.value

    def change(**values: Any) -> None:
        chosen.set(replace(chosen.value, **values))

    def pick_model(name: str) -> None:
        chosen.set(replace(menu.start(name), seed=chosen.value.seed))

    with solara.Row(style={"flex-wrap": "wrap"}, classes=["eco-menus"]):
        _Select("Model", list(menu.models), settings.model.name, pick_model)
        _Select(
            "Lattice",
            list(menu.lattices),
            settings.lattice.name,
            lambda name: chosen.set(chosen.value.on(menu.lattices[name])),
        )
        _Select(
            "Time runs",
            [_FORWARD, _BACKWARD],
            _BACKWARD if settings.backward else _FORWARD,
            lambda way: change(backward=way == _BACKWARD),
            disabled=not (has_dual or settings.backward),
        )
        # As text, since a number in a browser has fewer digits than a seed.
        _use_control(
            solara.v.TextField(label="Seed", dense=True, hide_details=True),
            str(settings.seed),
            lambda text: change(seed=int(text) if text.strip().isdecimal() else text),
        )
        solara.Button("New seed", lambda: change(seed=secrets.randbelow(10**6)), text=True)
    with solara.Div(classes=["eco-sliders"]):
        _sliders(
            settings.model,
            settings.model_values,
            lambda key, value: change(model_values={**chosen.value.model_values, key: value}),
        )
        _sliders(
            settings.lattice,
            settings.lattice_values,
            lambda key, value: change(lattice_values={**chosen.value.lattice_values, key: value}),
        )


def _use_control(control: solara.Element, value: Any, enter: Callable[[Any], None]) -> None:
    """Show ``value`` in a control whenever it changes, and pass on what the user enters there.

    A value given as ``v_model`` would be written again at every render, over what is being typed
    or dragged, and a page in play renders all the time.
    """
    widget: Any = solara.use_ref(None)

    def find() -> None:
        widget.current = solara.get_widget(control)

    def show() -> None:
        widget.current.v_model = value

    solara.use_effect(find, [])  # A later element that equals the first is never given a widget.
    solara.use_effect(show, [value])
    solara.v.use_event(control, "change", lambda _, __, entered: enter(entered))


@solara.component
def _Select(
    label: str, names: list[str], name: str, pick: Callable[[str], None], disabled: bool = False
) -> None:
    menu = solara.v.Select(label=label, items=names, disabled=disabled, dense=True)
    _use_control(menu, name, pick)


def _sliders(option: Option, values: Mapping[str, Any], move: Callable[[str, Any], None]) -> None:
    for slider in option.sliders:
        value = values.get(slider.key, slider.start)
        _Slider(slider, value, move).key(f"{id(option)} {slider.key}")


@solara.component
def _Slider(slider: Slider, value: Any, move: Callable[[str, Any], None]) -> None:
    """It shows its value while it is dragged, and passes it on when it is let go."""
    start = slider.values.index(value)
    position = solara.use_reactive(start)
    name, _, part = slider.key.rpartition(".")
    label = f"{name}[{part}]" if part.isdecimal() else part
    shown = slider.values[position.value]
    with solara.Div(classes=["eco-slider"]):
        solara.Text(f"{label} = {shown:g}" if isinstance(shown, float) else f"{label} = {shown}")
        track = solara.v.Slider(
            on_v_model=position.set,
            min=0,
            max=len(slider.values) - 1,
            dense=True,
            hide_details=True,
            attributes={"aria-label": label},
        )
    _use_control(track, start, lambda at: move(slider.key, slider.values[at]))
