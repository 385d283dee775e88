import shutil

import pytest

import steamfit

FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"

# Rotated labels have upright boxes, so the boxes of all labels can be compared.
OVERLAPS = """selector => [...document.querySelectorAll(selector)].flatMap(svg => {
    const labels = [...svg.querySelectorAll('text')].map(t => [t.textContent, t.getBoundingClientRect()]);
    const frame = svg.getBoundingClientRect(), found = [];
    labels.forEach(([text, a], k) => {
        if (Math.max(frame.left - a.left, a.right - frame.right, frame.top - a.top, a.bottom - frame.bottom) > 1)
            found.push([text, 'the frame']);
        for (const [other, b] of labels.slice(k + 1))
            if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
                && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1) found.push([text, other]);
    });
    return found;
})"""


@pytest.fixture(scope="package")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs Playwright")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=[*FLAGS.split(), "--disable-sync"])


@pytest.fixture
def opened(browser, tmp_path):
    """Open a result's report. It must ask for nothing but itself, and raise no complaint in the browser."""
    context, events = browser.new_context(viewport={"width": 1440, "height": 900}, offline=True), []

    def open_report(result):
        path, page = tmp_path / "report.html", context.new_page()
        result.report(path)
        page.on("request", lambda r: r.url.startswith(("data:", path.as_uri())) or events.append(r.url))
        for event in ("console", "dialog", "pageerror"):
            page.on(event, lambda happened: events.append(str(happened)))
        page.goto(path.as_uri())
        page.size = path.stat().st_size
        page.titles = page.locator("figure h2").all_inner_texts()
        page.overlaps = lambda selector="figure svg": page.evaluate(OVERLAPS, selector)
        return page

    yield open_report
    context.close()
    assert not events


@pytest.fixture(scope="package")
def kharanor():
    return steamfit.reconcile("kharanor")


@pytest.fixture
def plant_file(tmp_path):
    def write(text):
        (tmp_path / "plant.yaml").write_text(text, encoding="utf-8")
        return tmp_path / "plant.yaml"

    return write
