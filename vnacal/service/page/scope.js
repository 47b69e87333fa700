// Three charts of the chosen parameters, with markers and their readings.
import { chart, db, nearest, phase, swatch } from "./charts.js";
import { button, fill, h, onChange, row, say, table } from "./dom.js";
import { fixed, frequency, parseFrequency } from "./text.js";

const MAX_MARKERS = 6;

function impedance({ re, im, z0 }, i) {
  if (!z0 || re[i] === null) return "";
  const [r, x] = [z0.re[i] ?? z0.re[0], z0.im[i] ?? z0.im[0]];
  // Power waves: Z = (z0* + z0 Γ)/(1 − Γ) = Re z0 · (1 + Γ)/(1 − Γ) − j Im z0.
  const size = (1 - re[i]) ** 2 + im[i] ** 2;
  const resistance = (r * (1 - re[i] ** 2 - im[i] ** 2)) / size;
  const reactance = (r * 2 * im[i]) / size - x;
  return `${fixed(resistance, 1)} ${reactance < 0 ? "−" : "+"} j${fixed(Math.abs(reactance), 1)} Ω`;
}

/** `show` takes traces that also have a `parameter`, such as "S21". */
export function scope(shownAtFirst) {
  let [all, markers, active] = [[], [], -1];
  const chosen = new Set(shownAtFirst);
  const charts = ["db", "phase", "smith"].map((kind) => chart(kind, place));
  const [switches, entries, readings] = [h("div.switches"), h("div.marker-list"), h("div")];
  const shown = () => all.filter((trace) => chosen.has(trace.parameter));

  function place(hertz) {
    if (active < 0) active = 0;
    markers[active] = hertz;
    draw();
  }

  function add() {
    const f = shown()[0]?.f;
    if (!f || markers.length === MAX_MARKERS) return;
    active = markers.length;
    place(f[Math.floor(f.length * [0.5, 0.25, 0.75, 0.125, 0.375, 0.625][active])]);
  }

  function seek(sign) {
    const trace = shown().find((one) => !one.z0 === sign > 0) ?? shown()[0];
    if (!trace) return;
    const better = (best, i) =>
      best < 0 || sign * (db(trace, i) - db(trace, best)) > 0 ? i : best;
    place(trace.f[[...trace.f.keys()].filter((i) => trace.re[i] !== null).reduce(better, -1)]);
  }

  function nudge(points) {
    const f = shown()[0]?.f;
    if (f && active >= 0) place(f[nearest(f, markers[active]) + points] ?? markers[active]);
  }

  function entry(hertz, index) {
    const onchange = ({ target }) => {
      const typed = parseFrequency(target.value);
      if (Number.isNaN(typed)) return say("error", "Type a frequency such as 2.4 GHz.");
      active = index;
      target.blur();
      place(typed);
    };
    const pick = () => {
      active = index;
      draw();
    };
    const remove = () => {
      markers.splice(index, 1);
      active = markers.length - 1;
      draw();
    };
    const name = `marker ${index + 1}`;
    return h(
      "div.marker",
      {},
      button(index + 1, pick, { "aria-pressed": String(index === active), title: `Move ${name}` }),
      h("input", { value: frequency(hertz, 9), onchange, "aria-label": `Frequency of ${name}` }),
      button("×", remove, { "aria-label": `Remove ${name}` }),
    );
  }

  function toggle(name) {
    const flip = () => {
      if (!chosen.delete(name)) chosen.add(name);
      draw();
    };
    const own = all.filter((trace) => trace.name === name).map(swatch);
    return button([own, name], flip, { "aria-pressed": String(chosen.has(name)) });
  }

  function reading(hertz, index, trace) {
    const i = nearest(trace.f, hertz);
    const head = [index + 1, [swatch(trace), trace.name]];
    if (i < 0) return row([...head, "beyond the sweep", "", "", ""]);
    const values = [fixed(db(trace, i), 3, " dB"), fixed(phase(trace, i), 2, "°")];
    return row([...head, frequency(trace.f[i], 7), ...values, impedance(trace, i)]);
  }

  const showSwitches = onChange(([names]) => fill(switches, names.map(toggle)));
  const showEntries = onChange(() => fill(entries, markers.map(entry)));

  function draw() {
    const names = [...new Set(all.map((trace) => trace.parameter))];
    showSwitches([names, [...chosen], all.map(({ name }) => name)]);
    showEntries([markers, active]);
    for (const one of charts) one.draw(shown(), markers);
    const rows = markers.flatMap((hertz, n) => shown().map((trace) => reading(hertz, n, trace)));
    const heads = ["", "Trace", "Frequency", "Magnitude", "Phase", "Impedance"];
    const hint = "Click a trace to set a marker. Drag to zoom, and double-click to zoom out.";
    fill(readings, markers.length ? table(heads, rows) : h("p.hint", {}, hint));
  }

  const keys = {
    m: add,
    p: () => seek(1),
    n: () => seek(-1),
    arrowleft: () => nudge(-1),
    arrowright: () => nudge(1),
  };
  const tools = h(
    "div.switches",
    {},
    button("Add marker", keys.m, { key: "M" }),
    button("Peak", keys.p, { key: "P" }),
    button("Notch", keys.n, { key: "N" }),
  );
  const element = h(
    "div.scope",
    {},
    h("div.bar", {}, switches, tools),
    h(
      "div.charts",
      {},
      charts.map((one) => one.element),
    ),
    h("div.readings", {}, entries, readings),
  );

  function show(traces) {
    const isNew = all[0]?.parameter !== traces[0]?.parameter || all.length !== traces.length;
    all = traces;
    if (isNew && all.length && !shown().length) chosen.add(all[0].parameter);
    draw();
  }

  return { element, keys, show };
}
