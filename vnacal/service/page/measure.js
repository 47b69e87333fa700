// The live corrected view, and saving a sweep.
import { action, api, fetchFile, query, save } from "./api.js";
import { tracesOf } from "./charts.js";
import { diagram } from "./diagram.js";
import { button, dialog, empty, field, fill, h, onChange } from "./dom.js";
import { stepsInput } from "./inputs.js";
import { scope } from "./scope.js";
import { severity, span } from "./text.js";

const [PAUSE_MS, RETRY_MS] = [200, 2000];

function parseTags(typed) {
  const pairs = typed
    .split(",")
    .filter((pair) => pair.trim())
    .map((pair) => pair.split(/=(.*)/));
  if (pairs.some((pair) => pair.length < 2)) throw new Error("Type tags as lot=A, fixture=3.");
  return Object.fromEntries(pairs.map(([key, value]) => [key.trim(), value.trim()]));
}

/** "filter-09" gives "filter-10"; a name with no number at its end stays. */
function nextName(name) {
  return name.replace(/\d+$/, (n) => String(BigInt(n) + 1n).padStart(n.length, "0"));
}

function turned(name, { ports }) {
  return new Promise((resolve) => {
    const go = button("Sweep it turned", () => box.close("yes"), {
      kind: "primary large",
      key: "Space",
      autofocus: true,
    });
    const box = dialog(
      `Turn ${name} round`,
      h("p", {}, `Its port 2 goes to port ${ports[0]} of the analyzer.`),
      diagram(2, { standard: "device", ports }, [2, 1]),
      go,
      button("Cancel", () => box.close()),
    );
    box.addEventListener("keydown", ({ key }) => key === "PageDown" && go.click());
    box.addEventListener("close", () => resolve(box.returnValue === "yes"));
  });
}

export function measureView(app) {
  let [live, visit, saving, isRaw, lastSaved] = [true, 0, false, false, null];
  const display = scope(["S11", "S21"]);
  const [state, saved, liveSwitch, waiting] = [h("div.state"), h("div.stack"), h("div"), h("div")];
  const name = h("input", { value: "dut-1", required: true, maxlength: 255 });
  const tags = h("input", { placeholder: "lot=A, fixture=3" });
  const steps = stepsInput(app.catalog.steps);
  const turn = h("input", { type: "checkbox", checked: true });
  const turnChoice = h("label.check", {}, turn, "Turn the device for S12 and S22");
  const saveButton = h(
    "button.primary.large",
    {},
    "Save sweep",
    h("kbd", { "aria-hidden": "true" }, "Space"),
  );
  const notice = h("div.stack");

  const showState = onChange(([kind, title, detail]) =>
    fill(state, h(`span.chip.${kind}`, {}, title), h("span.hint", {}, detail)),
  );

  function show({ network, calibration, name }) {
    const { f } = network;
    const grid = span({ start: f[0], stop: f.at(-1), points: f.length });
    const source = name ? `Saved sweep ${name}` : `Corrected with calibration ${calibration}`;
    const kind = severity(app.status.calibration?.findings ?? []);
    showState(calibration ? [kind, source, grid] : ["warning", "Raw, not corrected", grid]);
    isRaw = !calibration;
    update(app.status);
    waiting.hidden = true;
    display.element.hidden = false;
    display.element.classList.remove("stale");
    display.show(tracesOf(network).map((trace) => ({ ...trace, parameter: trace.name })));
  }

  async function sweepAgainAndAgain(mine) {
    while (mine === visit) {
      let pause = PAUSE_MS;
      try {
        if (app.status.guide && app.status.hold) throw new Error("A calibration is under way.");
        const wanted = () => live && !saving && !document.hidden && mine === visit;
        const reply = wanted() && (await api("POST", "/preview"));
        if (reply && wanted()) show(reply);
      } catch (error) {
        pause = RETRY_MS;
        showState(["warning", "Not live", error.status === 503 ? "" : error.message]);
        display.element.classList.add("stale");
        fill(waiting, empty("No sweep to show", "The view comes back by itself."));
      }
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }

  function setLive(on) {
    live = on;
    const flip = () => setLive(!live);
    fill(
      liveSwitch,
      button(live ? "Live" : "Paused", flip, {
        key: "L",
        kind: "live",
        "aria-pressed": String(live),
      }),
    );
  }

  const download = action(
    async () => lastSaved && save(await fetchFile(`/export${query({ sweep: lastSaved })}`)),
  );

  async function measure() {
    const used = app.status.calibration;
    const expect = { calibration: used.id };
    const body = {
      name: name.value,
      tags: parseTags(tags.value),
      ...(await steps.value()),
      expect,
    };
    if (!used.one_path || !turn.checked) return api("POST", "/measure", body);
    const { hold } = await api("POST", "/measure/forward", body);
    try {
      if (!(await turned(body.name, used))) return null;
      const last = { ...body, flipped: true, expect: { ...expect, hold: hold.id } };
      return await api("POST", "/measure", last);
    } finally {
      await api("DELETE", "/hold");
    }
  }

  const saveSweep = action(async () => {
    saving = true;
    document.activeElement.blur();
    const reply = await measure().finally(() => (saving = false));
    if (!reply) return;
    [lastSaved, name.value] = [reply.sweep, nextName(reply.name)];
    // The live view would at once replace what only a saved sweep has.
    const hasSteps = (await steps.value()).steps.length > 0;
    if (hasSteps || (!turnChoice.hidden && turn.checked)) setLive(false);
    show(reply);
    const words = h("p.finding.good", {}, `Saved ${reply.name} as sweep ${reply.sweep}.`);
    fill(saved, words, button("Download it", download, { key: "D" }));
  });

  const putBack = action(() => api("POST", "/calibration", { id: app.status.calibration.id }));
  const obstacles = {
    none: [
      "Nothing can be saved until there is a calibration.",
      "Calibrate",
      () => app.show("calibrate"),
    ],
    unfit: ["The sweep is not that of the calibration.", "Put the sweep back", putBack],
  };
  const showNotice = onChange((name) => {
    const [words, remedy, handler] = obstacles[name] ?? [];
    fill(notice, words && [h("p.finding.warning", {}, words), button(remedy, handler)]);
  });

  function update({ calibration }) {
    const obstacle = calibration ? isRaw && "unfit" : "none";
    saveButton.disabled = Boolean(obstacle);
    turnChoice.hidden = !calibration?.one_path;
    showNotice(obstacle);
  }

  const more = h("details", {}, h("summary", {}, "Fixtures and planes"), steps.element);
  const inputs = [field("Name", name), field("Tags", tags), more, turnChoice];
  const form = h(
    "form.card.stack.saving",
    { onsubmit: saveSweep },
    h("h2", {}, "Device"),
    inputs,
    saveButton,
    notice,
    saved,
  );
  const screen = h(
    "section.card.stack",
    {},
    h("div.bar", {}, state, liveSwitch),
    waiting,
    display.element,
  );
  display.element.hidden = true;
  fill(waiting, empty("Sweeping…"));
  return {
    element: h("div.measure", {}, screen, form),
    keys: { ...display.keys, go: () => saveButton.click(), l: () => setLive(!live), d: download },
    update,
    enter() {
      setLive(true);
      sweepAgainAndAgain(++visit);
    },
    leave: () => visit++,
  };
}
