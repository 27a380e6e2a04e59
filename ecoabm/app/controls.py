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
        solara.Select("Model", list(menu.models), settings.model.name, pick_model, dense=True)
        solara.Select(
            "Lattice",
            list(menu.lattices),
            settings.lattice.name,
            lambda name: chosen.set(chosen.value.on(menu.lattices[name])),
            dense=True,
        )
        solara.Select(
            "Time runs",
            [_FORWARD, _BACKWARD],
            _BACKWARD if settings.backward else _FORWARD,
            lambda way: change(backward=way == _BACKWARD),
            dense=True,
            disabled=not (has_dual or settings.backward),
        )
        # As text, since a number in a browser has fewer digits than a seed.
        solara.InputText(
            "Seed",
            str(settings.seed),
            lambda text: change(seed=int(text) if text.strip().isdecimal() else text),
            dense=True,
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


def _sliders(option: Option, values: Mapping[str, Any], move: Callable[[str, Any], None]) -> None:
    for slider in option.sliders:
        value = values.get(slider.key, slider.start)
        _Slider(slider, value, move).key(f"{id(option)} {slider.key}")


@solara.component
def _Slider(slider: Slider, value: Any, move: Callable[[str, Any], None]) -> None:
    """It shows its value while it is dragged, and passes it on when it is let go."""
    position = solara.use_reactive(slider.values.index(value))
    name, _, part = slider.key.rpartition(".")
    label = f"{name}[{part}]" if part.isdecimal() else part
    shown = slider.values[position.value]
    with solara.Div(classes=["eco-slider"]):
        solara.Text(f"{label} = {shown:g}" if isinstance(shown, float) else f"{label} = {shown}")
        track = solara.v.Slider(
            v_model=position.value,
            on_v_model=position.set,
            min=0,
            max=len(slider.values) - 1,
            dense=True,
            hide_details=True,
            attributes={"aria-label": label},
        )
    solara.v.use_event(track, "change", lambda _, __, at: move(slider.key, slider.values[at]))
