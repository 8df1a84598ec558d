import csv

from helpers import study

from dolflow import run

NAMES = ["<b>=1+1", "=1+1", '$\\x$ "q", </td><script>alert(1)</script>']


def test_the_report_renders_offline_and_names_stay_text(client, browser, tmp_path):
    loads = {name: {"like": "wind-regina"} for name in NAMES}
    tables = study(scenarios=NAMES, loads=loads, title="<i>T</i>", service_lives=[1], years=5, phi=[0.3, 0.6, 1.0, 2.0])
    run(tables, tmp_path, client=client)

    problems = []
    browser.on("console", lambda message: problems.append(message.text))
    browser.on("pageerror", lambda error: problems.append(error))
    browser.on("request", lambda request: request.url.startswith("data:") or problems.append(request.url))
    browser.context.set_offline(True)
    browser.goto((tmp_path / "report.html").as_uri())
    assert problems == [(tmp_path / "report.html").as_uri()]
    assert browser.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [True] * 4
    assert browser.locator("b, i, script").count() == 0
    assert browser.locator("h1").inner_text() == "<i>T</i>"
    headings = browser.locator("h2").all_inner_texts()
    assert (headings[0], headings[-1]) == ("The answer", "To reproduce")
    assert browser.locator("table").first.locator("td:first-child").all_inner_texts() == NAMES
    assert "nan" not in browser.inner_text("body").lower().split()

    for name in ("summary", "design", "service_life", "uncertainty", "priors"):
        with (tmp_path / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            assert {row["scenario"] for row in csv.DictReader(file)} == {NAMES[0], "'=1+1", NAMES[2]}
