// Magnitude, phase and Smith charts. A trace is {name, color, f, re, im, z0, faint, dashed}, where
// only a reflection has a z0. Names never go to Plotly, which would read them as markup.
import { fill, h } from "./dom.js";
import { frequencyUnit } from "./text.js";

export const COLORS = [
  "#1668c9",
  "#d9480f",
  "#12855a",
  "#9c36b5",
  "#a87900",
  "#0b8a9e",
  "#d6336c",
  "#495057",
];
const TITLES = { db: "Magnitude, dB", phase: "Phase, degrees", smith: "Smith chart" };
const GRID = "#e3e8ee";

const measured = (t, i) => t.re[i] !== null && t.im[i] !== null;
export const db = (t, i) => (measured(t, i) ? 20 * Math.log10(Math.hypot(t.re[i], t.im[i])) : NaN);
export const phase = (t, i) =>
  measured(t, i) ? (Math.atan2(t.im[i], t.re[i]) * 180) / Math.PI : NaN;

/** "Sdc21" is out of the second differential port, for a wave into the first common one. */
function mixedName(modes, ...rows) {
  const letter = (row) => modes[row][0].toLowerCase();
  const number = (row) => modes.slice(0, row + 1).filter(([m]) => m === modes[row][0]).length;
  return `S${rows.map(letter).join("")}${rows.map(number).join("")}`;
}

/** The traces of a network's measured parameters. `ports` renames them for the analyzer's. */
export function tracesOf({ f, s, z0, modes }, ports) {
  const all = Object.entries(s).map(([key, { re, im }], index) => {
    const [to, from] = [index % z0.length, Math.floor(index / z0.length)];
    const name = modes ? mixedName(modes, to, from) : ports ? `S${ports[to]}${ports[from]}` : key;
    return { name, color: COLORS[index % COLORS.length], f, re, im, z0: to === from && z0[to] };
  });
  return all.filter((trace) => trace.re.some((value) => value !== null));
}

/** The index of the point nearest to a frequency, or -1 beyond the sweep. */
export function nearest(f, hertz) {
  if (hertz < f[0] * (1 - 1e-9) || hertz > f.at(-1) * (1 + 1e-9)) return -1;
  return f.reduce((best, v, i) => (Math.abs(v - hertz) < Math.abs(f[best] - hertz) ? i : best), 0);
}

export function swatch({ color, faint }) {
  const element = h(`span.swatch${faint ? ".faint" : ""}`);
  element.style.color = color;
  return element;
}

function smithGrid() {
  const [x, y] = [[], []];
  const curve = (impedances) => {
    for (const [r, reactance] of impedances) {
      const size = (r + 1) ** 2 + reactance ** 2; // Γ = (z − 1)/(z + 1)
      x.push((r * r + reactance ** 2 - 1) / size);
      y.push((2 * reactance) / size);
    }
    x.push(null);
    y.push(null);
  };
  const tangents = Array.from({ length: 121 }, (_, i) => Math.tan(((i - 60) / 60) * 1.5707));
  for (const r of [0, 0.2, 0.5, 1, 2, 5]) curve(tangents.map((t) => [r, (r + 1) * t]));
  for (const reactance of [0, 0.2, 0.5, 1, 2, 5, -0.2, -0.5, -1, -2, -5]) {
    curve(tangents.slice(60).map((t) => [Math.hypot(1, reactance) * t, reactance]));
  }
  const style = (color) => ({ mode: "lines", line: { color, width: 1 }, hoverinfo: "skip" });
  const rim = { x: x.slice(0, tangents.length), y: y.slice(0, tangents.length) };
  return [
    { x, y, ...style("#d3dae3") },
    { ...rim, ...style("#8493ad") },
  ];
}

function coordinates(kind, trace, indices, scale) {
  const [x, y] =
    kind === "smith"
      ? [(i) => trace.re[i], (i) => trace.im[i]]
      : [(i) => trace.f[i] / scale, (i) => ({ db, phase })[kind](trace, i)];
  return { x: indices.map(x), y: indices.map(y), customdata: indices.map((i) => trace.f[i]) };
}

function series(kind, trace, markers, [scale, unit]) {
  const [color, dash] = [trace.color, trace.dashed && kind !== "smith" ? "dot" : "solid"];
  const line = {
    ...coordinates(kind, trace, [...trace.f.keys()], scale),
    mode: trace.f.length > 1 ? "lines" : "markers",
    line: { color, width: trace.faint ? 1.2 : kind === "db" ? 2 : 1.5, dash },
    opacity: trace.faint ? 0.45 : 1,
    hovertemplate:
      kind === "smith"
        ? "%{customdata:.5s}Hz<extra></extra>"
        : `%{x:.5~g} ${unit}, %{y:.2f}${kind === "db" ? " dB" : "°"}<extra></extra>`,
  };
  const places = markers.map((hertz, n) => [nearest(trace.f, hertz), n]).filter(([i]) => i >= 0);
  const marks = {
    ...coordinates(
      kind,
      trace,
      places.map(([i]) => i),
      scale,
    ),
    mode: "markers+text",
    text: places.map(([, n]) => String(n + 1)),
    textfont: { color: "#fff", size: 11 },
    marker: { color, size: 18, line: { color: "#fff", width: 1.5 } },
    cliponaxis: false,
    hoverinfo: "skip",
  };
  return [line, marks];
}

function axes(kind, traces, unit, width) {
  if (kind === "smith") {
    const reach = (t) => t.re.reduce((most, re, i) => Math.max(most, Math.hypot(re, t.im[i])), 1);
    const edge = Math.ceil(Math.max(1, ...traces.map(reach)) * 10 - 0.2) / 10 + 0.04;
    const axis = () => ({ visible: false, range: [-edge, edge], constrain: "domain" });
    const margin = { l: 4, r: 4, t: 4, b: 4 };
    return { xaxis: axis(), yaxis: { ...axis(), scaleanchor: "x" }, margin };
  }
  const axis = { gridcolor: GRID, zeroline: false, showline: true, linecolor: GRID, mirror: true };
  const nticks = Math.max(3, Math.floor(width / 75));
  const turn = kind === "phase" ? { range: [-190, 190], dtick: 90 } : {};
  return {
    xaxis: { ...axis, ticksuffix: ` ${unit}`, nticks, tickangle: 0, exponentformat: "none" },
    yaxis: { ...axis, ...turn, automargin: true },
    margin: { l: 44, r: 22, t: 6, b: 26 },
  };
}

/** `onPick` is called with the frequency of a point that is clicked. */
export function chart(kind, onPick) {
  const plot = h("div.plot");
  const note = h("p.plot-note");
  const element = h(`figure.${kind}`, {}, h("figcaption", {}, TITLES[kind]), plot, note);
  let last = null;
  let listening = false;

  function draw(given, markers = []) {
    last = [given, markers];
    if (!plot.clientWidth) return;
    const traces = kind === "smith" ? given.filter((trace) => trace.z0) : given;
    fill(note, !traces.length && (kind === "smith" ? "No reflection is shown." : "No trace."));
    const unit = frequencyUnit(Math.max(0, ...traces.map((trace) => trace.f.at(-1))));
    const pairs = traces.map((trace) => series(kind, trace, markers, unit));
    const data = [...pairs.map(([line]) => line), ...pairs.map(([, marks]) => marks)];
    const layout = {
      ...axes(kind, traces, unit[1], plot.clientWidth),
      width: plot.clientWidth,
      height: plot.clientHeight,
      font: { family: "system-ui, sans-serif", size: 13, color: "#55627a" },
      showlegend: false,
      hovermode: "closest",
      hoverdistance: 60,
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger scrolls
      uirevision: traces.map(({ f }) => `${f[0]} ${f.at(-1)}`)[0], // keeps the zoom
    };
    const config = { displayModeBar: false, showTips: false };
    Plotly.react(plot, kind === "smith" ? [...smithGrid(), ...data] : data, layout, config);
    if (onPick && !listening) plot.on("plotly_click", ({ points }) => onPick(points[0].customdata));
    listening = true;
  }

  new ResizeObserver(() => last && requestAnimationFrame(() => draw(...last))).observe(plot);
  return { element, draw };
}
