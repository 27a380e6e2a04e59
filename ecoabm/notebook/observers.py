"""The card of an observer."""

from ecoabm.notebook import card
from ecoabm.observers import Observer

#: The figure of more values than this is too slow to draw for a card.
MOST_DRAWN = 200_000


def observer_card(observer: Observer, extent: str, *, with_table: bool) -> str:
    """Return the HTML of an observer.

    Args:
        observer: The observer.
        extent: Its records in words, such as "3 records, time 0 to 4".
        with_table: Whether the records are few enough to tabulate and to plot.
    """
    title = type(observer).__name__
    facts = {"name": observer.name, "records": extent}
    if not with_table:
        return card.render(title, facts)

    table = observer.to_frame()
    pictures = []
    if len(table) > 0:
        facts["to_frame()"] = f"{len(table):,} rows of {', '.join(table.columns)}"
        # One numeric column is the time or the replicate, so a plot needs a second.
        numeric_columns = table.select_dtypes(["number", "bool"]).columns
        if len(numeric_columns) > 1:
            pictures.append(card.Picture.of_plot(observer.plot, "What plot() draws"))
    return card.render(title, facts, pictures)
