"""The model that SolaraViz steps, when a quick pause has left it two loops of play."""

import threading
from concurrent.futures import ThreadPoolExecutor

from ecoabm.app.menu.catalogue import built_in_lattices, built_in_models
from ecoabm.app.menu.settings import Menu
from ecoabm.app.page.run import Run
from ecoabm.app.views.prepared import PreparedModel


def test_each_of_two_steps_at_once_is_paced_and_taken():
    prepared = PreparedModel(Menu("", built_in_models(), built_in_lattices(), seed=1).start())
    both = threading.Barrier(2)
    run = Run(lambda: prepared, lambda: both.wait(timeout=60))
    with ThreadPoolExecutor(2) as loops:
        for step in [loops.submit(run.step) for _ in range(2)]:
            step.result()

    alone = prepared.start()
    for _ in range(2):
        alone.step()
    assert run.view.model.elapsed == 2
    assert (run.view.model.snapshot().state == alone.model.snapshot().state).all()
