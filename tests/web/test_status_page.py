import pytest

from tests.support.browser import chromium, emulate
from tests.support.process import eventually
from tests.support.servers import HANG_UP


@pytest.fixture
def browser():
    with chromium() as started:
        yield started


def text(browser):
    return browser.execute_script("return document.body.innerText")


def test_the_page_refreshes_itself_and_says_when_it_is_old(desk, proxy, run_agent, browser):
    desk.publish(0, 1, 2)
    agent = run_agent(desk.rules(3, proxy.url))
    browser.get(f"http://127.0.0.1:{agent.port}/")
    assert "All clear" in text(browser) and "has not answered" not in text(browser)

    desk.publish(1, price="0.97")
    eventually(lambda: "DEPEG o:F1" in text(browser))
    assert text(browser).index("DEPEG o:F1") < text(browser).index("F0")
    proxy.fault = lambda method, params: HANG_UP
    eventually(lambda: "have not been read lately" in text(browser))
    agent.kill()
    eventually(lambda: "has not answered" in text(browser))
    assert "DEPEG o:F1" in text(browser)


def test_it_fits_a_phone_in_both_themes_and_treats_names_as_text(desk, run_agent, browser):
    rules, hostile = desk.rules(1), "<img src=x onerror=alert(1)>" + "W" * 80
    rules["oracles"]["o"]["feeds"][hostile] = {}
    desk.publish(0)
    url, backgrounds = f"http://127.0.0.1:{run_agent(rules).port}/", set()
    for scheme in ("light", "dark"):
        emulate(browser, 360, 800, scheme)
        browser.get(url)
        assert browser.execute_script("return document.documentElement.scrollWidth") == 360
        backgrounds.add(browser.execute_script("return getComputedStyle(document.body).background"))
    assert len(backgrounds) == 2
    assert hostile in text(browser)
    loaded = browser.execute_script(
        "return performance.getEntriesByType('resource').map(r => r.name)"
    )
    assert set(loaded) <= {url}
