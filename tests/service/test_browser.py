import shutil

import numpy as np
import pytest

from tests.service.serving import TOKEN, command, serving
from vnacal import Archive, read

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
NAME = "<img src=x onerror=alert(1)> Ω"


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        yield (browser := driver.chromium.launch(executable_path=CHROMIUM, args=OFFLINE))
        browser.close()


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        context.set_default_timeout(60_000)
        page, troubles = context.new_page(), []
        page.on("pageerror", troubles.append)
        page.on("dialog", troubles.append)
        page.on("request", lambda r: "//127.0.0.1:" in r.url or troubles.append(r.url))
        yield page
        assert troubles == []


def press_space(page, at):
    """Press the space bar once the large button says `at`."""
    expect(page.get_by_role("button", name=at, exact=True)).to_be_enabled()
    page.keyboard.press("Space")


def test_a_mistake_is_mended_and_a_device_measured_and_downloaded(page, tmp_path):
    with command(tmp_path / "run.h5", token=None) as process:
        page.goto(process.printed["link"])
        page.get_by_label("Start", exact=True).fill("1 GHz")
        assert "token" not in page.url
        page.get_by_label("Stop").fill("4 GHz")
        page.get_by_label("Points").fill("many")
        page.get_by_role("button", name="Start calibration").click()
        expect(page.get_by_role("alert")).to_contain_text("'many' is not a number")
        page.get_by_label("Points").fill("31")
        page.get_by_role("button", name="Start calibration").click()

        press_space(page, "Capture")
        expect(page.locator(".task h2")).to_contain_text("OPEN")
        page.get_by_label("The simulated operator connects").select_option("short")
        press_space(page, "Capture")
        expect(page.locator(".capture")).to_contain_text("The short and the open on port 1")
        press_space(page, "Capture again")
        expect(page.locator(".capture .chip")).to_contain_text("No fault seen")
        for _ in range(5):
            press_space(page, "Capture")
        expect(page.locator(".task h2")).to_have_text("The calibration is sound")
        press_space(page, "Save and measure")

        expect(page.locator(".state")).to_contain_text("Corrected with calibration 1")
        page.keyboard.press("l")
        page.get_by_label("Name", exact=True).fill(NAME)
        page.keyboard.press("Enter")
        expect(page.locator(".saving")).to_contain_text(f"Saved {NAME} as sweep 1.")
        stored = Archive(tmp_path / "run.h5").sweep(NAME).corrected
        page.keyboard.press("m")
        s11 = stored.s[15, 0, 0]
        marker = page.locator(".readings tbody tr").first
        expect(marker).to_contain_text(f"{20 * np.log10(abs(s11)):.3f} dB".replace("-", "−"))
        expect(marker).to_contain_text(f"{(50 * (1 + s11) / (1 - s11)).real:.1f} ")

        page.keyboard.press("3")
        expect(page.locator(".legend strong")).to_have_text(NAME)
        with page.expect_download() as download:
            page.keyboard.press("d")
        download.value.save_as(file := tmp_path / download.value.suggested_filename)
        assert np.array_equal(read(file).s, stored.s)

        page.get_by_role("button", name="Re-correct…").click()
        page.locator("dialog").get_by_text("Fixtures and planes").click()
        page.get_by_label("Steps, in the place").fill("shift:port=1,delay=5ps")
        page.get_by_role("button", name="Re-correct", exact=True).click()
        expect(page.locator(".legend")).to_contain_text("revision 2")

        process.kill()
        expect(page.locator("#banner")).to_contain_text("The service does not answer.")


def test_a_one_path_analyzer_has_the_device_turned(page, tmp_path):
    with serving(tmp_path / "run.h5", "sim:nanovna") as service:
        service.client("Ada").calibrate()
        page.goto(service.url)
        page.get_by_label("Token").fill(TOKEN)
        page.keyboard.press("Enter")
        press_space(page, "Save sweep")
        press_space(page, "Sweep it turned")
        expect(page.get_by_role("button", name="S22")).to_be_visible()
    assert Archive(tmp_path / "run.h5").sweep("dut-1").flipped is not None
