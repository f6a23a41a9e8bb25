"""The report is read as its readers do: in a browser, from a local file."""

import dataclasses
import datetime
import os
import shutil

import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from fastdiv.limits import parse_limits
from fastdiv.network import data_of
from fastdiv.report import page as report
from tests.sided import parties

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = [shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome")]
    if not any(found):
        stop = pytest.fail if os.environ.get("FASTDIV_REQUIRE_BROWSER") else pytest.skip
        stop("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=next(filter(None, found)), args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Open a result's report, and check that it asks for no other file and logs no error."""
    context = browser.new_context(offline=True)
    page, path, events = context.new_page(), tmp_path / "report.html", []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))

    def show(result, **options):
        result.to_html(path, **options)
        page.goto(path.as_uri())
        assert {event for event in events if not event.startswith("data:")} == {path.as_uri()}
        return page

    yield show
    context.close()


def cells(page, section):
    rows = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(f"#{section} tbody tr").evaluate_all(rows)


def overflows(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    return page.evaluate("document.documentElement.scrollWidth") > width


@pytest.fixture
def no_drawing(monkeypatch):
    """Act as if the extra `plot` were missing, which also saves time."""
    monkeypatch.setattr(report, "find_spec", lambda name: None)


def test_a_small_network(show, karate):
    result = fd.solve(karate, 4)
    page = show(result)
    assert "The budget pays for 4 users." in page.inner_text("#asked")
    assert "from 12.8% to 59.0%" in page.inner_text("#found")
    assert "proved that no plan within the budget reaches a higher" in page.inner_text("#sure")
    assert [row[1:] for row in cells(page, "measures")[::4]] == [
        ["85.3%", "17.6%"],
        ["40", "184"],
        ["−0.744", "0.179"],
        ["0.372", "−0.091"],
    ]
    outcomes = "{:.1%} → {:.1%};{:.3f} → {:.3f}".format(*result.by_group().iloc[0, 4:]).split(";")
    assert cells(page, "groups")[0] == ["-1", "17", "2", "12%", *outcomes]
    assert [[row[0], *row[-3:]] for row in cells(page, "chosen")] == [
        [str(row.node), f"{row.contribution:g}", str(row.substitute), f"{row.regret:g}"]
        for row in result.explain().itertuples()
    ]
    images = page.locator("img").evaluate_all("all => all.map(i => [i.naturalWidth, i.src])")
    assert [width > 500 for width, _ in images] == [True, True]
    assert images[0] != images[1]
    assert not overflows(page, 1280)
    assert not overflows(page, 320)


@pytest.mark.usefixtures("no_drawing")
@pytest.mark.parametrize(
    ("objective", "name"), [("diversity", "diversity index"), ("balance", "mean balance")]
)
def test_the_page_leads_with_lopsided_users_and_names_the_objective(show, karate, objective, name):
    result, first_day = fd.solve(karate, 9, objective=objective), datetime.date.today()
    page, title = show(result, title="<i>Plan</i> {{ 7 * 7 }}"), "<i>Plan</i> {{ 7 * 7 }}"
    assert (page.inner_text("h1"), page.title()) == (title, title)
    assert first_day <= datetime.date.fromisoformat(page.inner_text("time")) <= first_day.today()
    before, after = (34 * result.measures().loc["lopsided"]).round()
    assert page.inner_text(".cards div") == f"Lopsided users\n{before:g} → {after:g}"
    assert f"higher {name}?\nNo, as proved" in page.inner_text(".cards")
    assert f"{result.diversity:g}" not in page.inner_text(".cards")
    assert f"chosen to maximise the {name}" in page.inner_text("#objective")
    assert f"reaches a higher {name}" in page.inner_text("#sure")
    side, links = result.exposure, karate.to_scipy().toarray()
    alone = ((links * np.outer(side, side)).max(1) == 0).sum()
    assert f"all on the other side goes from 0 to {alone}." in page.inner_text("#lead")
    assert not overflows(page, 320)
    with pytest.raises(fd.InputError, match="title=3 must be text"):
        show(result, title=3)


@pytest.mark.usefixtures("no_drawing")
@pytest.mark.parametrize("objective", ["diversity", "balance"])
def test_the_simpler_plans_are_the_baselines_within_the_same_limits(show, karate, objective):
    net = karate.replace(cost=1 + np.arange(34) % 3)
    options = {"objective": objective, "quota": "60%", "include": [5], "exclude": [33], "seed": 3}
    plans = [fd.solve(net, 12, method=name, **options) for name in ("auto", "degree", "random")]
    page = show(plans[0])
    for row, plan in zip(cells(page, "compared")[1:], plans, strict=True):
        expected = [len(plan.selected), 34 * plan.measures().after.lopsided, plan.value]
        assert [float(cell) for cell in row[1:]] == pytest.approx(expected, abs=5e-4)
    own, degree, _ = (plan.value - plan.initial_value for plan in plans)
    assert f"most ties gives {degree / own:.1%} of this plan's gain" in page.inner_text("#compared")


@pytest.mark.usefixtures("no_drawing")
@pytest.mark.parametrize("kind", ["continuous", "sides", "sides for balance"])
def test_the_simpler_plans_get_good_exposures(show, karate, kind):
    net, options = parties(), {"to": ["Lab", "Con"]}
    if kind == "continuous":
        net, options = (
            karate.replace(exposure=karate.exposure * (np.arange(34) % 4) / 4),
            {"mode": kind},
        )
    options["objective"] = "balance" if "balance" in kind else "diversity"
    row = cells(show(fd.solve(net, 4, **options)), "compared")[2]
    best = fd.solve(net, 4, method="degree", **options)
    assert float(row[3]) == pytest.approx(best.value, abs=(best.value - best.initial_value) / 10)


@pytest.mark.usefixtures("no_drawing")
@pytest.mark.parametrize(
    ("sides", "name"), [(None, "neutral"), ({"L": -1, "I": 0, "R": 1}, "I (neutral)")]
)
def test_neutral_users_are_called_neutral(show, sides, name):
    net = fd.Network.from_edges([0, 1], [1, 2], list("LIR") if sides else [-1, 0, 1], sides=sides)
    page = show(fd.evaluate(net, [1]))
    assert "1 user with an exposure of 0 is neutral" in page.inner_text("#asked")
    assert [cells(page, "groups")[1][0], *cells(page, "chosen")[0][1:3]] == [name] * 3


def test_a_large_network_has_bars_and_a_folded_table(show, monkeypatch):
    monkeypatch.setattr(report, "_MOST_ROWS", 80)
    net = fd.datasets.synthetic(n_nodes=6000, n_edges=20_000)
    page = show(fd.solve(net, 100, method="s-greedy"))
    assert (page.locator("img").count(), page.locator(".bar").count()) == (0, 22)
    assert page.locator("#chosen tbody tr:visible").count() == 25
    page.click("#chosen summary")
    assert page.locator("#chosen tbody tr:visible").count() == 80
    assert "the first 80 of 100" in page.inner_text("#chosen")
    assert "proves nothing" in page.inner_text("#sure")
    assert not overflows(page, 320)


def test_the_users_text_stays_text(show):
    texts = ["<script>document.title='x'</script>", "<img src=x.png>", "{{ 7 * 7 }}", r"$\no$"]
    column, long = "</table><b>&amp;", "W" * 300
    table = pd.DataFrame({column: texts[::-1], "note": [long, "\ud800", None, 1]}, index=texts)
    net = fd.Network.from_edges(texts[:3], texts[1:], 1, attributes=table)
    limits = parse_limits(data_of(net), by=column, quota=1)
    page = show(dataclasses.replace(fd.evaluate(net, texts), _limits=limits), attributes=True)
    assert page.locator("script, b, img:not([src^='data:'])").count() == 0
    assert {tuple(row[:3]) for row in cells(page, "chosen")} == set(
        zip(texts, texts[::-1], [long, r"\ud800", "", "1"], strict=True)
    )
    assert [row[0] for row in cells(page, "groups")] == sorted(texts)
    assert all(column in page.inner_text(f"#{part}") for part in ("asked", "groups", "chosen"))
    assert not overflows(page, 320)


def test_limits_and_a_gap_are_put_into_words(show, karate, no_drawing):
    net = karate.replace(acceptance=0.5, cost=[2] * 33 + [np.inf])
    limits = parse_limits(data_of(net), quota={1: "50%"}, include=[0], exclude=[1, 2])
    plan = fd.evaluate(net, [0, 32])
    bounded = {"upper_bound": plan.diversity / 0.98, "method": "auto", "budget": 5.0}
    page = show(dataclasses.replace(plan, _limits=limits, **bounded))
    for words in (
        "the budget is 5",
        "may decline",
        "than its quota",
        "1 user had to be in",
        "2 users had to be left out",
        "1 user cannot be changed",
    ):
        assert words in page.inner_text("#asked")
    assert "at most 2.1% more" in page.inner_text("#sure")  # 1 / 0.98 is 1.0204.
    assert "By 2.1% at most" in page.inner_text(".cards")
    assert "and these limits" in page.inner_text("#sure")
    assert [row[3:5] for row in cells(page, "groups")] == [["2", "–"], ["2", "2.5"]]
    assert cells(page, "chosen")[0][-2:] == ["(required)", "–"]
    assert "fastdiv[plot]" in page.inner_text("#pictures")


def test_other_questions_and_empty_answers(show, karate, no_drawing):
    assert "no budget below 4 reaches" in show(fd.cheapest(karate, 184)).inner_text("#sure")
    assert "only measured" in show(fd.evaluate(karate, [3])).inner_text("#sure")
    text = show(fd.solve(fd.Network([[0]], 1), np.inf)).inner_text("main")
    assert all(words in text for words in ("no limit", "undefined", "no ties", "Nobody was chosen"))


def test_a_missing_folder_is_an_input_error(karate, tmp_path):
    with pytest.raises(fd.InputError, match="folder does not exist"):
        fd.evaluate(karate, [0]).to_html(tmp_path / "absent" / "report.html")


def test_a_quota_on_whole_users_is_whole(show, karate, no_drawing):
    page = show(fd.solve(karate, 15.03, quota="60%", method="s-greedy"))
    assert [row[3] for row in cells(page, "groups")] == ["9", "9"]


def test_the_bars_count_friends_by_weight(show, no_drawing):
    net = fd.Network.from_edges([0, 0], [1, 2], [1, 1, -1], weight=[9, 1])
    rows = cells(show(fd.evaluate(net, [])), "pictures")
    assert [place for place, row in enumerate(rows) if "33.3%" in row[1]] == [0, 1, 10]


def test_two_sides_go_by_name(show, karate, no_drawing):
    net = karate.replace(exposure=np.where(karate.exposure > 0, "Labour", "Conservative"))
    page = show(fd.solve(net, 4))
    assert "−1 (Conservative) to +1 (Labour)" in page.inner_text("#asked")
    assert [row[0] for row in cells(page, "groups")] == ["Conservative", "Labour"]
    assert ["0", "Conservative", "Labour"] in [row[:3] for row in cells(page, "chosen")]


def test_many_sides_get_a_table_of_who_goes_where(show):
    labels = ["<b>x</b>", "<script>1</script>", r"$\no$", "W" * 300, "\ud800"]
    plan = {0: labels[1], 2: labels[1], 3: labels[0], 4: labels[3]}
    net = parties(labels=labels)
    limits = parse_limits(data_of(net), to=plan.values())
    page = show(dataclasses.replace(fd.evaluate(net, plan), _limits=limits), attributes=True)
    assert page.locator("script, b, img:not([src^='data:'])").count() == 0
    assert "one of 5 sides" in page.inner_text("#asked")
    assert f"only the content of {labels[0]}, {labels[1]} or WWW" in page.inner_text("#asked")
    assert page.locator("#transitions thead th").all_text_contents()[1:] == [*labels[:2], labels[3]]
    assert cells(page, "transitions") == [
        [labels[2], "·", "1", "·"],
        [labels[0], "·", "1", "·"],
        [labels[3], "1", "·", "·"],
        [r"\ud800", "·", "·", "1"],
    ]
    assert not overflows(page, 320)


@pytest.mark.usefixtures("no_drawing")
def test_only_the_attributes_that_are_asked_for_are_listed(show, karate, tmp_path):
    table = pd.DataFrame({"faith": ["p", "q"] * 17, "email": "secret@example.org", "town": "Bath"})
    result = fd.solve(karate.replace(attributes=table), 4, quota="50%", by="faith")
    page = show(result)
    assert "secret" not in page.content()
    assert "faith" not in page.inner_text("#chosen")
    page = show(result, attributes=["town"])
    assert ({row[1] for row in cells(page, "chosen")}, "secret" in page.content()) == (
        {"Bath"},
        False,
    )
    with pytest.raises(fd.InputError, match="names 'age', but the nodes have 'faith'"):
        result.to_html(tmp_path / "other.html", attributes=["age"])


@pytest.mark.usefixtures("no_drawing")
def test_with_acceptance_the_page_leads_with_what_is_expected(show, karate):
    result = fd.solve(karate.replace(acceptance=0.1), 4)
    page, expected = show(result), f"{result.cut / 78:.1%}"
    assert page.locator(".cards dd").all_inner_texts()[:2] == [
        "29 → about 27",
        f"12.8% → {expected}",
    ]
    assert "an acceptance of 10%" in page.inner_text("#acceptance")
    found = page.inner_text("#found")
    assert found.index(expected) < found.index(f"{result.across:.1%} if all accepted")
    assert cells(page, "measures")[6] == ["Ties across, expected", "12.8%", expected]
