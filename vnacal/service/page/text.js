// Values as people read and type them.
import { h } from "./dom.js";

const PREFIXES = [
  [1e9, "GHz"],
  [1e6, "MHz"],
  [1e3, "kHz"],
  [1, "Hz"],
];

export function frequencyUnit(hertz) {
  return PREFIXES.find(([scale]) => hertz >= scale) ?? PREFIXES.at(-1);
}

export function frequency(hertz, digits = 6) {
  const [scale, unit] = frequencyUnit(hertz);
  return `${Number((hertz / scale).toPrecision(digits))} ${unit}`;
}

export function parseFrequency(text) {
  const match = /^\s*(\d+\.?\d*(?:e\d+)?|\.\d+)\s*([kmg]?)(?:hz)?\s*$/i.exec(text);
  return match ? match[1] * { "": 1, k: 1e3, m: 1e6, g: 1e9 }[match[2].toLowerCase()] : NaN;
}

export function fixed(value, digits, unit = "") {
  return Number.isFinite(value) ? value.toFixed(digits).replace("-", "−") + unit : "–";
}

export function when(time) {
  return new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const portsText = (ports) => `${ports.length > 1 ? "ports" : "port"} ${ports.join(", ")}`;
export const methodName = (name) => (name.length > 4 ? capital(name) : name.toUpperCase());
export const shortName = (standard) =>
  standard === "switch" ? "Switch terms" : capital(standard).replace(/([a-z])(\d+)$/, "$1 $2");
export const standardName = ({ standard, ports }) => `${shortName(standard)}, ${portsText(ports)}`;

export function span({ start, stop, points }) {
  return `${frequency(start)} to ${frequency(stop)}, ${count(points, "point")}`;
}

export function severity(findings) {
  if (findings.some((finding) => finding.severity === "error")) return "error";
  return findings.length ? "warning" : "good";
}

export const MARKS = { good: "✓", warning: "!", error: "✕" };

export function verdict(findings, good = "Sound") {
  const kind = severity(findings);
  const words = { good, warning: "Doubtful", error: "Faulty" };
  return h(`span.chip.${kind}`, {}, `${MARKS[kind]} ${words[kind]}`);
}

export function findingList(findings) {
  return findings.map(({ severity, message }) => h(`p.finding.${severity}`, {}, message));
}
