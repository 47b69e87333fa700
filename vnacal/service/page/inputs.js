// Controls that more than one form has. Each has an `element`, and a `value()` for a request.
import { byValue } from "./api.js";
import { field, h, select } from "./dom.js";

const FILE = "a file";

/** `none` is the text of a first choice that gives no kit. */
export function kitInput(label, names, none) {
  const file = h("input", { type: "file", hidden: true, "aria-label": `${label} file` });
  const choices = [["", none], ...names.map((name) => [name, name]), [FILE, "From a kit file…"]];
  const list = select(choices, { onchange: () => (file.hidden = list.value !== FILE) });

  async function value() {
    if (list.value !== FILE) return list.value || null;
    if (!file.files.length) throw new Error("Choose the kit file.");
    return byValue(file.files[0]);
  }

  return { element: h("div.stack", {}, field(label, list), file), list, value };
}

export function stepsInput(kinds, label = "Steps after correction") {
  const text = h("textarea", {
    rows: 2,
    placeholder: "shift:port=1,delay=42ps",
    spellcheck: "false",
  });
  const files = h("input", { type: "file", multiple: true });
  const hint = `One a line: ${Object.keys(kinds).join(", ")}.`;
  const fixtures = field("Files that the steps name", files, "As in deembed:left=fixture.s2p");

  async function value() {
    const steps = text.value
      .split("\n")
      .map((line) => line.trim())
      .filter(Boolean);
    return { steps, files: await Promise.all([...files.files].map(byValue)) };
  }

  return { element: h("div.stack", {}, field(label, text, hint), fixtures), value };
}
