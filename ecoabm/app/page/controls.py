"""The menus and sliders above the map.

A control is given its value once, and from then on belongs to the user. To set one, the page
replaces it, with `_Remount`.
"""

import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import solara

from ecoabm.app.menu.settings import Menu, Option, Settings
from ecoabm.app.menu.sliders import Slider

_FORWARD = "Forward"
_BACKWARD = "Backward: lineages"
_NEW_SEED_LIMIT = 10**6


@solara.component
def Controls(menu: Menu, chosen: solara.Reactive[Settings], has_dual: bool) -> None:
    """The menus, the seed and the sliders, which all write to ``chosen``."""
    settings = chosen.value
    model_name = settings.model.name
    lattice_name = settings.lattice.name
    seeds_drawn = solara.use_reactive(0)

    def change(**values: Any) -> None:
        chosen.set(replace(chosen.value, **values))

    def unless_model_changed(callback: Callable[..., None]) -> Callable[..., None]:
        """Ignore a control that is used in the moment before another model's replaces it."""

        def guarded(*arguments: Any) -> None:
            if chosen.value.model.name == model_name:
                callback(*arguments)

        return guarded

    def pick_model(name: str) -> None:
        chosen.set(replace(menu.start(name), seed=chosen.value.seed))

    @unless_model_changed
    def pick_lattice(name: str) -> None:
        chosen.set(chosen.value.with_lattice(menu.lattices[name]))

    @unless_model_changed
    def pick_direction(direction: str) -> None:
        change(backward=direction == _BACKWARD)

    @unless_model_changed
    def set_model_value(key: str, value: Any) -> None:
        change(model_values={**chosen.value.model_values, key: value})

    @unless_model_changed
    def set_lattice_value(key: str, value: Any) -> None:
        if chosen.value.lattice.name == lattice_name:  # Another lattice replaces its sliders too.
            change(lattice_values={**chosen.value.lattice_values, key: value})

    def draw_seed() -> None:
        change(seed=secrets.randbelow(_NEW_SEED_LIMIT))
        seeds_drawn.value += 1

    with solara.Row(style={"flex-wrap": "wrap"}, classes=["eco-menus"]):
        _Select("Model", list(menu.models), model_name, pick_model)
        with _Remount(model_name):
            _Select("Lattice", list(menu.lattices), lattice_name, pick_lattice)
            _Select(
                "Time runs",
                items=[_FORWARD, _BACKWARD],
                selected=_BACKWARD if settings.backward else _FORWARD,
                on_change=pick_direction,
                disabled=not (has_dual or settings.backward),
            )
        with _Remount(seeds_drawn.value):
            _SeedBox(settings.seed, lambda seed: change(seed=seed))
        solara.Button("New seed", draw_seed, text=True)
    with solara.Div(classes=["eco-sliders"]), _Remount(model_name):
        _add_sliders(settings.model, settings.model_values, set_model_value)
        with _Remount(lattice_name):
            _add_sliders(settings.lattice, settings.lattice_values, set_lattice_value)


@solara.component
def _Remount(token: object, children: Sequence[solara.Element] = ()) -> solara.Element:
    """Makes its children anew when ``token`` changes. A key alone would not cause a render."""
    return solara.Div(list(children), style={"display": "contents"}).key(repr(token))


def _use_control(control: solara.Element, start: Any, on_change: Callable[[Any], None]) -> None:
    """Have a new control show ``start``, and pass on what the user enters there.

    A value given as ``v_model`` would be written again at every render, over what is being typed
    or dragged, and a page in play renders all the time.
    """

    def show_start() -> None:
        solara.get_widget(control).v_model = start

    solara.use_effect(show_start, [])
    solara.v.use_event(control, "change", lambda _widget, _event, value: on_change(value))


@solara.component
def _Select(
    label: str,
    items: list[str],
    selected: str,
    on_change: Callable[[str], None],
    disabled: bool = False,
) -> None:
    select = solara.v.Select(label=label, items=items, disabled=disabled, dense=True)
    _use_control(select, selected, on_change)


@solara.component
def _SeedBox(seed: Any, on_change: Callable[[Any], None]) -> None:
    """A box for text, since a number in a browser has fewer digits than a seed."""

    def enter(text: str) -> None:
        # Other text is passed on as it is, and the page then says what is wrong with it.
        on_change(int(text) if text.strip().isdecimal() else text)

    box = solara.v.TextField(label="Seed", dense=True, hide_details=True)
    _use_control(box, str(seed), enter)


def _add_sliders(
    option: Option, values: Mapping[str, Any], on_change: Callable[[str, Any], None]
) -> None:
    for slider in option.sliders:
        _Slider(slider, values.get(slider.key, slider.start), on_change)


@solara.component
def _Slider(slider: Slider, value: Any, on_change: Callable[[str, Any], None]) -> None:
    """A slider that shows its value while it is dragged, and passes it on when it is released."""
    position, set_position = solara.use_state(slider.values.index(value))

    def release(final_position: int) -> None:
        set_position(final_position)
        on_change(slider.key, slider.values[final_position])

    label = _slider_label(slider.key)
    shown = slider.values[position]
    value_text = f"{shown:g}" if isinstance(shown, float) else f"{shown}"
    with solara.Div(classes=["eco-slider"]):
        solara.Text(f"{label} = {value_text}")
        track = solara.v.Slider(
            on_v_model=set_position,
            min=0,
            max=len(slider.values) - 1,
            dense=True,
            hide_details=True,
            attributes={"aria-label": label},
        )
    _use_control(track, position, release)


def _slider_label(key: str) -> str:
    """Return "sigma" for "kernel.sigma", and "gamma[0]" for "gamma.0"."""
    parent, _, last = key.rpartition(".")
    if last.isdecimal():
        return f"{parent}[{last}]"
    return last
