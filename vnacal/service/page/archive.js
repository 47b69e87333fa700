// The stored sweeps: finding, overlaying, downloading and correcting them again.
import { action, api, fetchFile, query, save } from "./api.js";
import { COLORS, swatch, tracesOf } from "./charts.js";
import { button, empty, fill, h, select } from "./dom.js";
import { recorrectDialog } from "./recorrect.js";
import { showReport } from "./report.js";
import { scope } from "./scope.js";
import { count, when } from "./text.js";

const PAGE = 50;
const TYPING_MS = 200;
const FORMATS = [
  ["touchstone", "Touchstone"],
  ["csv", "CSV"],
  ["citi", "CITIfile"],
];
const BESIDE = [
  ["", "Latest revision"],
  ["first", "With the first revision"],
  ["raw", "With the raw sweep"],
];

/** Words with "=" are tags; the rest is part of a name. */
function testsOf(typed) {
  const words = typed.trim().split(/\s+/);
  const name = words.filter((word) => !word.includes("=")).join(" ");
  const pattern = `*${name.replaceAll("[", "[[]")}*`;
  return { name: name && pattern, tag: words.filter((word) => word.includes("=")) };
}

export function archiveView(app) {
  let [limit, listing, drawing, newest] = [PAGE, 0, 0, null];
  const chosen = new Map(); // each sweep's id gives its colour
  const display = scope(["S11", "S21"]);
  const [list, foot, legend, nothing] = [h("div"), h("div.bar"), h("div.legend"), h("div")];
  const search = h("input", {
    type: "search",
    placeholder: "Name, or lot=A",
    "aria-label": "Find sweeps",
  });
  const format = select(FORMATS, { "aria-label": "Format" });
  const beside = select(BESIDE, { "aria-label": "Overlay", onchange: action(draw) });
  const selection = () => ({ sweep: [...chosen.keys()] });

  function pick(id, on) {
    const taken = [...chosen.values()];
    if (on)
      chosen.set(id, COLORS.find((color) => !taken.includes(color)) ?? COLORS[id % COLORS.length]);
    else chosen.delete(id);
  }

  function item({ id, name, time, tags, revision }) {
    const onchange = ({ target }) => {
      pick(id, target.checked);
      action(draw)();
    };
    const pairs = Object.entries(tags).map((pair) => pair.join("="));
    const facts = [`#${id}`, when(time), revision > 1 && `revision ${revision}`, ...pairs];
    const words = h(
      "span",
      {},
      h("strong", {}, name),
      h("small", {}, facts.filter(Boolean).join(" · ")),
    );
    return h(
      "li",
      {},
      h("label", {}, h("input", { type: "checkbox", checked: chosen.has(id), onchange }), words),
    );
  }

  async function load() {
    const mine = ++listing;
    const tests = testsOf(search.value);
    const { total, sweeps } = await api("GET", `/sweeps${query({ ...tests, limit })}`);
    if (mine !== listing) return;
    if (!search.value && sweeps.length && sweeps[0].id !== newest) {
      newest = sweeps[0].id;
      if (!chosen.size) pick(newest, true);
    }
    const none = search.value
      ? empty("No sweep matches")
      : empty(
          "No sweeps yet",
          "What you save is kept here.",
          button("Measure", () => app.show("measure")),
        );
    fill(list, total ? h("ol.sweeps", {}, sweeps.map(item)) : none);
    const more = action(() => ((limit += PAGE), load()));
    const csv = action(async () => save(await fetchFile(`/sweeps.csv${query(tests)}`)));
    const shown = h("span.hint", {}, total > limit && `${limit} of `, count(total, "sweep"));
    fill(
      foot,
      total > 0 && [
        shown,
        total > limit && button("More", more),
        button("List as CSV", csv, { kind: "quiet" }),
      ],
    );
  }

  async function curves(id, color) {
    const { sweep, revisions, network } = await api("GET", `/sweeps/${id}`);
    const lineage = ({ number, calibration, steps }) =>
      [`revision ${number}`, `calibration ${calibration}`, ...steps].join(" · ");
    const found = [{ name: sweep.name, color, network, note: lineage(revisions.at(-1)) }];
    if (beside.value === "raw") {
      const { raw } = await api("GET", `/sweeps/${id}/raw`);
      found.push({ name: `${sweep.name}, raw`, color, faint: true, network: raw });
    } else if (beside.value && revisions.length > 1) {
      const first = await api("GET", `/sweeps/${id}?revision=1`);
      found.push({
        name: `${sweep.name}, first`,
        color,
        faint: true,
        network: first.network,
        note: lineage(revisions[0]),
      });
    }
    return found;
  }

  async function draw() {
    const mine = ++drawing;
    const all = (await Promise.all([...chosen].map(([id, color]) => curves(id, color)))).flat();
    if (mine !== drawing) return;
    nothing.hidden = all.length > 0;
    shown.hidden = !all.length;
    const line = (curve) =>
      h(
        "span",
        {},
        all.length > 1 && swatch(curve),
        h("strong", {}, curve.name),
        curve.note && ` · ${curve.note}`,
      );
    fill(legend, all.map(line));
    const traces = ({ name, color, faint, network }) =>
      tracesOf(network).map((trace) => {
        const overlaid = { name: `${name} ${trace.name}`, color, faint, dashed: Boolean(trace.z0) };
        return { ...trace, parameter: trace.name, ...(all.length > 1 && overlaid) };
      });
    display.show(all.flatMap(traces));
  }

  const reload = action(async () => {
    await load();
    await draw();
  });
  const untick = () => {
    chosen.clear();
    reload();
  };
  const download = action(async () =>
    save(await fetchFile(`/export${query({ ...selection(), format: format.value })}`)),
  );
  const report = action(() => showReport(query(selection())));
  const recorrect = action(() => recorrectDialog(app, [...chosen.keys()], reload));
  const correctFile = action(async () => {
    const [file] = upload.files;
    try {
      save(
        await fetchFile(`/correct/file${query({ name: file.name, format: format.value })}`, file),
      );
    } finally {
      upload.value = "";
    }
  });
  const upload = h("input", { type: "file", hidden: true, onchange: correctFile });

  const failed = (error) => fill(list, empty("That cannot be listed", error.message));
  let typing = null;
  search.oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(() => load().catch(failed), TYPING_MS);
  };
  const files = h(
    "div.switches",
    {},
    format,
    button("Download", download, { kind: "primary", key: "D" }),
    button("Report", report),
  );
  const shown = h(
    "div.stack",
    { hidden: true },
    h(
      "div.bar",
      {},
      files,
      h(
        "div.switches",
        {},
        beside,
        button("Re-correct…", recorrect),
        button("Untick all", untick, { kind: "quiet" }),
      ),
    ),
    legend,
    display.element,
  );
  fill(
    nothing,
    empty("No sweep is chosen", "Tick sweeps to overlay, download or correct them again."),
  );
  const element = h(
    "div.archive",
    {},
    h(
      "section.card.stack",
      {},
      search,
      list,
      foot,
      button("Correct a raw file…", () => upload.click()),
      upload,
    ),
    h("section.card", {}, nothing, shown),
  );
  return {
    element,
    keys: { ...display.keys, d: () => chosen.size && download() },
    update() {},
    enter: reload,
  };
}
