"""The app as a user meets it: started from a terminal, and driven in headless Chromium.

Screenshots are left in the test's temporary folder; ``--basetemp`` says where that is.
"""

import http.client
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

import ecoabm as eco
from ecoabm.cli import main

pytestmark = pytest.mark.slow

PATIENCE = 240_000  # milliseconds, for a first compilation on a busy machine

#: Every Python process under test stops and notes any attempt to reach another computer.
WATCHER = """
import os, sys

def watch(event, arguments):
    if event == "socket.getaddrinfo":
        host = arguments[0]
    elif event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    if host not in ("127.0.0.1", "localhost"):
        print(host, file=open(os.environ["ATTEMPTS"], "a"), flush=True)
        raise OSError("no network")

sys.addaudithook(watch)
print("watching", file=open(os.environ["ATTEMPTS"], "a"), flush=True)
"""

SCRIPT = '''
from dataclasses import dataclass

import ecoabm as eco


@dataclass(frozen=True)
class Contact(eco.SiteDynamics):
    """A plant <i>spreads</i> or dies."""

    death: float

    def update(self, site):
        if site.random() < self.death:
            site.become(0)
        elif site.species:
            site.random_neighbor().become(1)

    def __post_init__(self):
        if self.death == 1:
            raise ValueError("<b>certain</b> death")


if __name__ == "__main__":
    eco.app.serve(
        Contact(0.2), sliders={"death": [0.0, 1.0]}, initial=1, names={1: "plant"}, browser=False
    )
'''


@contextmanager
def serving(folder, *command):
    """Run a command until it gives its address. Afterwards, Ctrl-C must end all of it quietly."""
    (folder / "sitecustomize.py").write_text(WATCHER)
    # Solara behaves better than usual if it sees that it is under pytest.
    env = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
    env |= {"PYTHONPATH": str(folder), "ATTEMPTS": str(folder / "attempts")}
    with (folder / "errors").open("w") as errors:
        process = subprocess.Popen(
            [sys.executable, *command],
            **{"cwd": folder, "env": env, "text": True},
            **{"stdout": subprocess.PIPE, "stderr": errors},
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
    try:
        said = process.stdout.readline() + process.stdout.readline()
        assert "http" in said, (folder / "errors").read_text()
        (server,) = psutil.Process(process.pid).children()
        yield re.search(r"http\S+", said)[0], server
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
        assert not server.is_running()
        assert (folder / "errors").read_text() == ""
        assert set((folder / "attempts").read_text().split()) == {"watching"}
    finally:
        process.kill()
        process.communicate()


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("app"), "-m", "ecoabm", "app", "--no-browser") as found:
        yield found


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("needs Chromium on the PATH, such as Debian's package chromium")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


class Visit:
    def __init__(self, page, folder):
        self.page, self.folder = page, folder
        self.status = page.locator(".eco-status")
        self.seed = page.get_by_label("Seed")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def choose(self, menu, option):
        self.page.locator(".v-select", has=self.page.get_by_text(menu, exact=True)).click()
        self.page.get_by_role("option", name=option).click()

    def slide(self, name, key):
        self.page.locator(".eco-slider", has_text=name).get_by_role("slider").press(key)

    def watch(self):
        """Let the play go on for two more pictures."""
        for _ in range(2):
            expect(self.status).not_to_have_text(self.status.inner_text())

    def picture(self, name):
        return self.page.locator(f"img.eco-{name}").evaluate(
            "async image => (await (await fetch(image.src)).bytes()).join()"
        )

    def save(self):
        with self.page.expect_download() as download:
            self.press("Save as experiment")
        download.value.save_as(path := self.folder / download.value.suggested_filename)
        return path

    def shoot(self, name):
        self.page.screenshot(path=self.folder / f"{name}.png")


@contextmanager
def visiting(browser, url, folder):
    """A fresh visitor, whose browser must meet no error and ask for nothing from elsewhere."""
    page, faults = browser.new_page(viewport={"width": 1366, "height": 800}), []
    page.set_default_timeout(PATIENCE)
    page.route(lambda asked: not asked.startswith(url), lambda route: route.abort())
    page.on("pageerror", faults.append)
    # A request that is blocked, by the route above or by the page's own policy, is logged.
    page.on("console", lambda line: faults.append(line.text) if line.type == "error" else None)
    page.goto(url)
    page.wait_for_selector("img.eco-curves")
    yield Visit(page, folder)
    assert not faults
    page.close()


def test_a_run_is_stepped_played_saved_and_reset(app, browser, tmp_path):
    with visiting(browser, app[0], tmp_path) as visit:
        expect(visit.status).to_have_text("Time 0: 3600 species")
        visit.slide("nu", "ArrowRight")
        visit.slide("shape", "Home")
        expect(visit.status).to_have_text("Time 0: 100 species")
        visit.slide("shape", "End")
        visit.choose("Lattice", "Triangular")
        expect(visit.status).to_have_text("Time 0: 3600 species")
        pictures = [visit.picture(name) for name in ("map", "curves")]

        visit.press("Step")
        expect(visit.status).to_contain_text("Time 1:")
        visit.press("▶")
        expect(visit.status).to_contain_text(re.compile(r"Time \d\d+:"))
        visit.press("❚❚")
        expect(visit.page.get_by_role("button", name="Step")).to_be_enabled()
        assert not {visit.picture("map"), visit.picture("curves")} & set(pictures)
        visit.shoot("voter")

        path = visit.save()
        assert main(["run", str(path), "--out", str(tmp_path / "out"), "--workers", "1"]) == 0
        last = pd.read_csv(tmp_path / "out/richness.csv").iloc[-1]
        expect(visit.status).to_have_text(f"Time {last.time:.0f}: {last.richness:.0f} species")
        model = eco.Experiment.from_file(path).model()
        assert (type(model.lattice), model.dynamics) == (eco.TriangularLattice, eco.Voter(0.012))

        visit.press("Reset")
        expect(visit.status).to_have_text("Time 0: 3600 species")


def test_lineages_walk_back_to_the_end_and_another_model_takes_over(app, browser, tmp_path):
    with visiting(browser, app[0], tmp_path) as visit:
        visit.choose("Time runs", "Backward: lineages")
        visit.choose("Lattice", "Ring")
        expect(visit.status).to_have_text("Time 0 back: 100 walking, 0 ended")
        visit.slide("nu", "End")
        visit.slide("shape", "Home")
        expect(visit.status).to_have_text("Time 0 back: 20 walking, 0 ended")
        visit.press("▶")
        expect(visit.status).to_contain_text("No two can meet any more")
        visit.shoot("lineages")

        visit.choose("Model", "Alonso-McKane")
        expect(visit.status).to_contain_text("Time 0: 0 individuals a site")
        visit.press("Step")
        expect(visit.status).to_contain_text("Time 1:")
        visit.shoot("counts")


def test_the_controls_answer_during_play_and_a_closed_tab_stops_its_run(app, browser, tmp_path):
    with visiting(browser, app[0], tmp_path) as visit:
        visit.press("▶")
        expect(visit.status).to_contain_text(re.compile("Time [1-9]"))
        thumb = visit.page.locator(".eco-slider", has_text="nu").locator(".v-slider__thumb")
        thumb.hover()
        visit.page.mouse.down()
        visit.page.mouse.move(0, thumb.bounding_box()["y"], steps=20)
        visit.page.mouse.up()
        visit.slide("shape", "Home")
        # Only without speciation, on the smallest lattice, do so few species come to be left.
        expect(visit.status).to_contain_text(re.compile(": [1-9] species"))
        for _ in range(3):
            visit.press("❚❚")
            visit.press("▶")
        assert "nu = 0.0\n" in visit.save().read_text()
        visit.choose("Model", "Salt marsh")
        expect(visit.page.get_by_text("Plants and bare soil both spread")).to_be_visible()
        expect(visit.status).to_contain_text(re.compile("Time [1-9].*bare soil"))
        visit.seed.fill("1.5")
        visit.seed.press("Enter")
        expect(visit.page.get_by_role("alert")).to_contain_text("The seed must be a whole number")
        visit.page.goto("about:blank")
    assert any(app[1].cpu_percent(interval=1) < 5 for _ in range(60))


def test_what_is_being_typed_outlasts_the_play_and_a_change_of_run(app, browser, tmp_path):
    seed = str(2**53 + 1)  # The first whole number that a browser cannot hold.
    with visiting(browser, app[0], tmp_path) as visit:
        visit.press("▶")
        for digit in "234567":
            visit.seed.clear()
            visit.seed.press_sequentially(digit * 6, delay=40)
            assert visit.seed.input_value() == digit * 6
            visit.seed.press("Enter")
        visit.seed.fill(seed[:8])
        visit.watch()
        # Sent without a click, which would leave the box and so enter its text.
        visit.page.locator(".eco-slider", has_text="shape").get_by_role("slider").dispatch_event(
            "keydown", {"keyCode": 36}
        )
        expect(visit.status).to_contain_text(re.compile(r": \d\d? species"))
        visit.watch()
        assert visit.seed.input_value() == seed[:8]
        visit.seed.press_sequentially(seed[8:], delay=50)
        visit.seed.press("Tab")
        expect(visit.seed).to_have_value(seed)
        assert any(f"seed = {seed}\n" in visit.save().read_text() for _ in range(100))


def test_the_controls_follow_what_the_page_sets(app, browser, tmp_path):
    with visiting(browser, app[0], tmp_path) as visit:
        side = visit.page.get_by_role("slider", name="shape")
        at_60 = side.get_attribute("aria-valuenow")
        visit.seed.fill("x")
        visit.press("New seed")
        expect(visit.seed).to_have_value(re.compile(r"^\d+$"))
        visit.slide("shape", "Home")
        expect(visit.status).to_have_text("Time 0: 100 species")
        expect(visit.page.get_by_text("shape = 10")).to_be_visible()
        assert f"seed = {visit.seed.input_value()}\n" in visit.save().read_text()
        visit.choose("Model", "Salt marsh")
        expect(side).to_have_attribute("aria-valuenow", at_60)
        expect(visit.page.get_by_text("shape = 60")).to_be_visible()
        visit.choose("Model", "Hubbell's drift")
        expect(visit.page.locator(".v-select", has_text="Lattice")).to_contain_text("Well mixed")


def test_one_call_gives_the_page_for_a_users_rule(browser, tmp_path):
    (tmp_path / "plants.py").write_text(SCRIPT)
    with serving(tmp_path, "plants.py") as (url, _), visiting(browser, url, tmp_path) as visit:
        expect(visit.status).to_have_text("Time 0: empty 0%, plant 100%")
        expect(visit.page.get_by_text("A plant <i>spreads</i> or dies.")).to_be_visible()
        visit.slide("death", "End")
        expect(visit.page.get_by_role("alert")).to_contain_text("<b>certain</b> death")
        visit.press("Step")
        expect(visit.status).to_contain_text(re.compile(r"Time 1: empty [1-9]"))
        visit.shoot("own")
        visit.slide("death", "Home")
        expect(visit.status).to_contain_text("Time 0")
        expect(visit.page.get_by_role("alert")).to_have_count(0)
        visit.press("Step")
        expect(visit.status).to_have_text("Time 1: empty 0%, plant 100%")
        assert 'type = "plants:Contact"\ndeath = 0.0' in visit.save().read_text()


def test_it_listens_on_loopback_alone(app):
    listening = [c.laddr for c in app[1].net_connections() if c.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", urlsplit(app[0]).port)]


UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
UPGRADE["Sec-WebSocket-Key"] = "A" * 22 + "=="


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "elsewhere.invalid"}, 403),
        ("/jupyter/api/kernels/1/a?session_id=1", {**UPGRADE, "Origin": "http://a.invalid"}, 403),
        ("/_solara/cdn/not-installed@1.0.0/index.js", {}, 404),
    ],
)
def test_other_sites_are_refused_and_missing_scripts_are_not_fetched(app, path, headers, status):
    connection = http.client.HTTPConnection(urlsplit(app[0]).netloc)
    connection.request("GET", path, headers=headers)
    assert connection.getresponse().status == status
    connection.close()


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["app", "--no-browser", "--port", str(port)]) == 2
    assert f"cannot listen on port {port}" in capsys.readouterr().err


def test_a_script_that_would_serve_on_import_is_told_how_to_mend_that():
    with pytest.raises(RuntimeError, match='if __name__ == "__main__"'):
        exec("eco.app.serve(browser=False, wait=False)", {"eco": eco, "__name__": "plants"})


def test_a_missing_extra_gives_the_command_that_installs_it(monkeypatch, capsys):
    monkeypatch.setattr("ecoabm.app.serving.launch._REQUIRED_PACKAGES", ("no-such-package",))
    assert main(["app", "--no-browser"]) == 2
    assert re.search(r'pip install .*"solara\[assets\]==', capsys.readouterr().err)
