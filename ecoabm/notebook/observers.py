"""The card of an observer."""

from ecoabm.notebook import card
from ecoabm.observers import Observer

#: The figure of more values than this takes too long to come unasked.
MOST_DRAWN = 200_000


def observer_card(observer: Observer, extent: str, *, with_table: bool) -> str:
    """Return HTML with the ``extent`` of the records and, ``with_table``, their figure."""
    facts = {"name": observer.name, "records": extent}
    pictures = []
    table = observer.to_frame() if with_table else None
    if table is not None and len(table):
        facts["to_frame()"] = f"{len(table):,} rows of {', '.join(table.columns)}"
        if table.select_dtypes(["number", "bool"]).shape[1] > 1:
            pictures.append(card.Picture.of_plot(observer.plot, "What plot() draws"))
    return card.render(type(observer).__name__, facts, pictures)
