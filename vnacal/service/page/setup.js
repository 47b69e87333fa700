// The sweep, the method and the kit for a new calibration, beside the stored ones.
import { action, api, query } from "./api.js";
import { button, empty, field, fill, h, onChange, select } from "./dom.js";
import { kitInput } from "./inputs.js";
import { showReport } from "./report.js";
import * as text from "./text.js";

const hertz = (value) => text.frequency(value, 12);
const SETTINGS = {
  start: ["Start", hertz],
  stop: ["Stop", hertz],
  points: ["Points", String],
  if_bandwidth: ["IF bandwidth", hertz],
  power: ["Power", (value) => `${value} dBm`],
  averages: ["Averages", String],
};
const PURPOSES = {
  sol: "short, open and load on one port",
  solt: "short, open, load and a known thru",
  solr: "short, open, load and any reciprocal thru",
  "one-path": "for analyzers that drive only port 1",
  trl: "thru, reflect and lines",
  trm: "thru, reflect and match",
  response: "normalisation alone",
};

const EXAMPLES = {
  lengths: "such as 5 mm, 12 mm",
  permittivity_estimate: "such as 2.1",
  thru_delay: "such as 80 ps",
  isolation: "true or false",
  switch_terms: "true or false",
  reverse: "true or false",
};

function sweepFields(available) {
  const inputs = Object.fromEntries(Object.keys(SETTINGS).map((name) => [name, h("input")]));
  const spacing = select([
    ["linear", "Linear"],
    ["log", "Logarithmic"],
  ]);
  const ports = Array.from({ length: available }, () => h("input", { type: "checkbox" }));
  const boxes = ports.map((box, index) => h("label.check", {}, box, index + 1));
  const edited = new Set(); // what the person has typed outlasts news from the service
  const element = h(
    "div.fields",
    { oninput: ({ target }) => edited.add(target) },
    Object.entries(SETTINGS).map(([name, [label]]) => field(label, inputs[name])),
    field("Spacing", spacing),
    h("div.field.wide", { role: "group" }, h("span", {}, "Ports"), h("div.switches", {}, boxes)),
  );

  function show(settings) {
    for (const [name, [, format]] of Object.entries(SETTINGS)) {
      const value = settings[name] == null ? "" : format(settings[name]);
      if (!edited.has(inputs[name])) inputs[name].value = value;
      inputs[name].placeholder = settings.segments ? "in segments" : "as the analyzer has it";
    }
    if (!edited.has(spacing)) spacing.value = settings.spacing ?? "linear";
    if (ports.some((box) => edited.has(box))) return;
    ports.forEach((box, index) => (box.checked = (settings.ports ?? [1, 2]).includes(index + 1)));
  }

  function value() {
    const typed = Object.entries(inputs).map(([name, input]) => [name, input.value.trim()]);
    const changes = Object.fromEntries(typed.filter(([, value]) => value));
    if (changes.start || changes.stop || spacing.value === "log") changes.spacing = spacing.value;
    return { ...changes, ports: ports.flatMap((box, index) => (box.checked ? [index + 1] : [])) };
  }

  return { element, show, value, forgetEdits: () => edited.clear() };
}

function methodFields({ status, catalog }) {
  const able = (method) => !status.one_path || !method.drives_every_port || method.ports[0] === 1;
  const describe = (name) => [text.methodName(name), PURPOSES[name]].filter(Boolean).join(": ");
  const methods = catalog.methods.filter(able).map(({ name }) => [name, describe(name)]);
  const method = select(methods, { onchange: showOptions });
  const simulated = status.simulated_kit && `${status.simulated_kit} (the simulated kit)`;
  const kit = kitInput("Kit", catalog.kits, simulated || "Choose…");
  const second = kitInput("Kit on the second port", catalog.kits, "The same");
  const [kits, more] = [h("div.pair", {}, kit.element, second.element), h("details")];
  let options = [];
  const chosen = () => catalog.methods.find(({ name }) => name === method.value);

  function showOptions() {
    options = chosen().options.map((name) => [name, h("input", { placeholder: EXAMPLES[name] })]);
    const label = (name) => text.capital(name.replaceAll("_", " "));
    const fields = options.map(([name, input]) => field(label(name), input));
    const hint = "What is left empty keeps its default.";
    const summary = h("summary", {}, "Options of the method");
    fill(more, summary, h("div.fields", {}, fields), h("p.hint", {}, hint));
    more.hidden = !options.length;
    more.open = !chosen().needs_kit;
    kits.hidden = !chosen().needs_kit;
  }

  async function value() {
    const typed = options.map(([name, input]) => [name, input.value.trim()]).filter(([, v]) => v);
    const truth = (value) => ({ true: true, false: false })[value.toLowerCase()] ?? value;
    const body = {
      method: method.value,
      options: Object.fromEntries(typed.map(([n, v]) => [n, truth(v)])),
    };
    if (kits.hidden) return body;
    const [first, other] = [(await kit.value()) ?? status.simulated_kit, await second.value()];
    if (!first) throw new Error("Choose the kit whose standards you will connect.");
    return { ...body, kit: other ? [first, other] : first };
  }

  method.value = status.one_path ? "one-path" : "solt";
  showOptions();
  return { element: h("div.stack", {}, field("Method", method), kits, more), value };
}

function storedCalibrations(app) {
  const element = h("div.stack");

  function again({ standards }) {
    const labels = standards.filter((label) => !label.startsWith("switch@"));
    const onchange = action(async () => {
      const label = list.value;
      list.value = "";
      await api("POST", "/guide/reopen", { labels: [label] });
      await app.refresh();
    });
    const choices = labels.map((label) => [label, text.capital(label.replace("@", " on "))]);
    const list = select([["", "Redo a standard…"], ...choices], {
      onchange,
      "aria-label": "Redo a standard",
    });
    return labels.length > 0 && list;
  }

  function card(calibration, inUse) {
    const { id, method, ports, kits, time, findings } = calibration;
    const use = action(async () => {
      await api("POST", "/calibration", { id });
      await app.refresh();
    });
    const report = action(() => showReport(query({ calibration: id })));
    const facts = [text.methodName(method), text.portsText(ports), ...new Set(kits)];
    return h(
      `article.stored${inUse ? ".in-use" : ""}`,
      {},
      h(
        "div.bar",
        {},
        h("h3", {}, `Calibration ${id}`, inUse && " · in use"),
        text.verdict(findings),
      ),
      h("p", {}, facts.join(" · ")),
      h("p.hint", {}, text.span(calibration), h("br"), text.when(time)),
      inUse && text.findingList(findings),
      h(
        "div.switches",
        {},
        inUse ? button("Measure", () => app.show("measure")) : button("Use", use),
        button("Report", report),
        inUse && again(calibration),
      ),
    );
  }

  async function load() {
    const { calibrations } = await api("GET", "/calibrations?limit=5");
    const used = app.status.calibration;
    const others = calibrations.filter(({ id }) => id !== used?.id);
    const cards = [used && card(used, true), others.map((one) => card(one, false))];
    const none = empty("None yet", "Each one is kept in the archive, with its raw standards.");
    fill(element, used || others.length ? cards : none);
  }

  const failed = (error) => fill(element, empty("They cannot be listed", error.message));
  const reload = () => load().catch(failed);
  return { element, reload, update: onChange(reload) };
}

export function setupForm(app) {
  const form = h("form.card.stack");
  const stored = storedCalibrations(app);
  const side = h("section.card.stack", {}, h("h2", {}, "Stored calibrations"), stored.element);
  let [sweep, method, showSettings] = [];

  form.onsubmit = action(async () => {
    const body = await method.value();
    const { settings } = await api("POST", "/configure", sweep.value());
    await api("POST", "/guide/start", { ...body, expect: { settings } });
    sweep.forgetEdits();
    sweep.show(settings);
    document.activeElement.blur();
    await app.refresh();
  });

  const build = onChange(([ports]) => {
    [sweep, method] = [sweepFields(ports), methodFields(app)];
    showSettings = onChange(sweep.show);
    const start = h("button.primary.large", {}, "Start calibration");
    fill(form, h("h2", {}, "New calibration"), sweep.element, h("hr"), method.element, start);
  });

  // Until it is first configured, the service does not know what the analyzer is set to.
  const learnSettings = onChange((unknown) => {
    if (unknown) api("POST", "/configure", {}).then(app.refresh, () => {});
  });

  function update({ ports, identity, settings, calibration, hold, fault }) {
    learnSettings(!settings.ports && !hold && !fault);
    build([ports, identity]);
    showSettings(settings);
    stored.update([calibration?.id]);
  }

  return { element: h("div.setup", {}, form, side), update, enter: stored.reload };
}
