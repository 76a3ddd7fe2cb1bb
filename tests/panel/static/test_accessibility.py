"""Every view and dialog: axe-core's rules, the keyboard alone, and three widths of window."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from page_actions import drop

WINDOWS = (1440, 900), (1024, 768), (390, 844)
CHOOSERS = re.compile("^(Open|Import|Upload|Carrier|File|Add a |Microphone)")  # the browser's own
# Ten filters, of which one is off, one has no gain and one is for the right channel alone.
FILL = """async () => {
  const { send } = await import("./link.js");
  const filters = [[105, 6], [40, 0], [200, -3], [520, 1.5], [1400, -2], [2100, 3], [3150, -7],
    [5600, 4.5], [10000, -2], [12500, 3]];
  for (const [i, [freq_hz, gain_db]] of filters.entries()) {
    await send("add_filter", { group: i < 9 ? "" : "R", freq_hz, gain_db });
  }
  const changes = [{ type: "lowshelf" }, { type: "highpass" }, { on: false }];
  for (const [index, change] of changes.entries()) {
    await send("filter", { group: "", index, change });
  }
  await send("preamp", { gain_db: -6.4, channel: "", gesture: 0 });
  for (const effect of ["vocoder", "compressor", "convolver"]) await send("add", { effect });
}"""
CONTROLS = """[...(document.querySelector("dialog[open]") ?? document).querySelectorAll(
  "button, select, input, a[href], [role=slider], [tabindex]",
)].filter((each) => each.checkVisibility() && !each.disabled)"""
# Tab stops once in a list of tabs, of radio keys or of notes, and the arrows do the rest.
UNREACHED = f"""() => {{
  const stop = (each) => each.closest("[role=tablist], [role=radiogroup], #keyboard") ?? each;
  const stops = new Set([...window.reached].map(stop));
  return {CONTROLS}.filter((each) => !stops.has(stop(each))).map((each) => each.outerHTML);
}}"""
FLAWS = f"""() => {{
  const name = (each) => each.ariaLabel || each.id || each.textContent;
  const flaws = document.documentElement.scrollWidth > innerWidth ? ["the page is too wide"] : [];
  // Handles lie where their filters do, and black keys on white ones.
  const controls = {CONTROLS}.filter((each) => !each.matches(".handle, #keyboard *, .glass"));
  for (const each of controls) {{
    each.scrollIntoView({{ block: "center", inline: "nearest" }});
    const {{ left, right, top, bottom }} = each.getBoundingClientRect();
    const [x, y] = [(left + right) / 2, (top + bottom) / 2];
    for (const point of [[left + 2, y], [right - 2, y], [x, top + 2], [x, bottom - 2]]) {{
      const above = document.elementFromPoint(...point);
      if (each.contains(above)) continue;
      flaws.push(`${{name(each)}} is under ${{above?.outerHTML.slice(0, 60)}}`);
    }}
    const text = new Range();
    text.selectNodeContents(each);
    const needs = each.matches("input") ? each.scrollWidth : text.getBoundingClientRect().width;
    if (each.matches("button, [type=text]") && needs > each.offsetWidth + 1) {{
      flaws.push(`${{name(each)}} is cut off`);
    }}
  }}
  for (const each of document.querySelectorAll("html, #filters")) each.scrollTop = 0;
  return flaws;
}}"""


@pytest.fixture
def page(panel, song):
    filled = panel(song, viewport=dict(width=1440, height=900))
    filled.evaluate(FILL)
    return filled


def views(page):
    """Go to each view by keyboard, and open each dialog that it has first. Yield their names."""
    tabs, opened = page.get_by_role("tab"), {"Measure…"}  # which opens only with a sound card
    tabs.first.click()
    for number in range(tabs.count()):
        if number:
            tabs.nth(number - 1).press("ArrowRight")
        expect(tabs.nth(number)).to_have_attribute("aria-selected", "true")
        name = tabs.nth(number).text_content()
        if name == "Analyzer":
            page.get_by_role("button", name="Numbers").press("Enter")
        yield name
        for key in (
            page.get_by_role("button", disabled=False).filter(has_text=re.compile("…")).all()
        ):
            if (text := key.text_content()) not in opened and not CHOOSERS.search(text):
                opened.add(text)
                key.press("Enter")
                expect(page.get_by_role("dialog")).to_be_visible()
                yield text
                page.keyboard.press("Escape")


def violations(page):
    found = Axe().run(page).response["violations"]
    return [(each["id"], node["html"]) for each in found for node in each["nodes"]]


def unreached(page):
    page.evaluate("""() => {
      window.reached = new Set();
      window.note ??= ({ target }) => window.reached.add(target);
      addEventListener("focusin", window.note);
    }""")
    for _ in range(10):
        count = page.evaluate("reached.size")
        for _ in range(20):
            page.keyboard.press("Tab")
        if page.evaluate("reached.size") == count or not page.evaluate(UNREACHED):
            break
    return page.evaluate(UNREACHED)


@pytest.mark.exhaustive
def test_axe_finds_nothing_among_the_filters(page):
    page.get_by_role("tab", name="Equalizer").click()
    page.get_by_role("slider", name="Filter 4", exact=True).focus()
    assert violations(page) == []


@pytest.mark.exhaustive
def test_every_view_passes_axe_takes_the_keyboard_and_fits(page):
    levels = (f"{20 * 1.07**i:.1f} {80 + 6 * (30 < i < 36) - i / 50:.2f}" for i in range(103))
    drop(page, "room.txt", "\n".join(["* Freq(Hz) SPL(dB)", *levels]))
    expect(page.get_by_role("button", name="Apply")).to_be_enabled()
    found = {}
    for name in views(page):
        found[name, "axe"], found[name, "keyboard"] = violations(page), unreached(page)
        for width, height in reversed(WINDOWS):
            page.set_viewport_size(dict(width=width, height=height))
            found[name, width] = page.evaluate(FLAWS)
    assert len(found) >= 10 * 5
    assert {key: flaws for key, flaws in found.items() if flaws} == {}
