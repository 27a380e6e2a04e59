import pytest

from ecoabm.experiments.sweeps import worker


@pytest.fixture
def done(monkeypatch):
    """The (case, replicate) of each task that is carried out in this process."""
    run_ids = []
    run_task = worker._run_task

    def noting_the_task(job, task, on_step):
        run_ids.append(task.run_id)
        return run_task(job, task, on_step)

    monkeypatch.setattr(worker, "_run_task", noting_the_task)
    return run_ids
