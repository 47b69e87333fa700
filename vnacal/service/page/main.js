// The frame: signing in, the service's status, the three views and their keys.
import { api, me, useToken } from "./api.js";
import { archiveView } from "./archive.js";
import { calibrateView } from "./calibrate.js";
import { button, clearMessages, empty, field, fill, h, onChange } from "./dom.js";
import { measureView } from "./measure.js";
import { capital, methodName, severity } from "./text.js";

const POLL_MS = 1500;
const MAKERS = { calibrate: calibrateView, measure: measureView, archive: archiveView };
const main = document.querySelector("main");
const app = { status: null, catalog: null, refresh, show };
const views = {};
let current = null;
let [asked, answered] = [0, 0];

function show(name) {
  views[current]?.leave?.();
  if (current !== name) clearMessages();
  current = name;
  history.replaceState(null, "", `#${name}`);
  views[name] ??= MAKERS[name](app);
  fill(main, views[name].element);
  fill(document.querySelector("nav"), Object.keys(MAKERS).map(tab));
  views[name].update(app.status);
  views[name].enter?.();
}

function tab(name, index) {
  const attributes = { key: index + 1, "aria-current": name === current && "page" };
  return button(capital(name), () => show(name), attributes);
}

const showFacts = onChange(({ identity, simulated, used }) => {
  const kind = used ? severity(used.findings) : "none";
  const text = used ? `Calibration ${used.id} · ${methodName(used.method)}` : "Not calibrated";
  const model = identity.split(",").slice(0, 2).join(" ");
  fill(
    document.getElementById("facts"),
    h("span.identity", { title: identity }, simulated && "Simulated ", model),
    h(`span.chip.${kind}`, {}, text, { warning: ", doubtful", error: ", faulty" }[kind]),
  );
});

const showBanner = onChange((banner) => {
  const [kind, title, text] = banner ?? [];
  const line = banner && h(`p.${kind}`, {}, h("strong", {}, title), " ", text);
  fill(document.getElementById("banner"), line);
});

function bannerOf({ fault, hold }) {
  if (fault) return ["error", "The analyzer is lost.", `${fault} The service keeps trying.`];
  if (!hold || hold.holder === me || hold.purpose === "measurement") return null;
  return ["warning", `${hold.holder} holds the analyzer`, `for ${hold.purpose}.`];
}

/** Once this gives true, `app.status` is no older than the call. */
async function refresh() {
  const mine = ++asked;
  try {
    const status = await api("GET", "/status");
    app.catalog ??= await api("GET", "/catalog");
    if (mine < answered) return true; // a later request has overtaken this one
    [app.status, answered] = [status, mine];
  } catch (error) {
    if (error.status === 401) return askForToken();
    showBanner(["error", error.message, "Nothing that was saved is lost. This page keeps trying."]);
    return;
  }
  const { identity, simulated_kit: simulated, calibration: used, guide } = app.status;
  showFacts({ identity, simulated, used });
  showBanner(bannerOf(app.status));
  const linked = location.hash.slice(1);
  if (current) views[current].update(app.status);
  else show(Object.hasOwn(MAKERS, linked) ? linked : used && !guide ? "measure" : "calibrate");
  return true;
}

function askForToken() {
  if (main.querySelector(".sign-in")) return;
  views[current]?.leave?.();
  current = null;
  showBanner(null);
  fill(document.querySelector("nav"));
  const input = h("input", {
    type: "password",
    autocomplete: "off",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
  });
  const refused = h("p.finding.error", { hidden: true }, "That is not the service's token.");
  const onsubmit = async (event) => {
    event.preventDefault();
    useToken(input.value.trim());
    await refresh();
    refused.hidden = false;
  };
  const text = "Open the link that vnacal serve printed, or enter the token that it was given.";
  const form = [field("Token", input), refused, h("button.primary", {}, "Open")];
  fill(main, h("form.card.sign-in", { onsubmit }, empty("This bench needs its token", text), form));
  input.focus();
}

function takeLinkedToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  if (/^[!-~]+$/.test(token)) useToken(token);
  history.replaceState(null, "", location.pathname);
}

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (!current || event.repeat || event.ctrlKey || event.altKey || event.metaKey) return;
  if (document.querySelector("dialog[open]")) return;
  if (key === "Escape") clearMessages();
  if (target.matches("select, textarea, input:not([type=checkbox])")) return;
  // Foot switches and presenters' clickers send one of these.
  const goes = [" ", "Enter", "PageDown"].includes(key);
  if (goes && key !== "PageDown" && target.matches("button, summary, input")) return;
  const name = Object.keys(MAKERS)[Number(key) - 1];
  const handle = name ? () => show(name) : views[current].keys?.[goes ? "go" : key.toLowerCase()];
  if (!handle) return;
  event.preventDefault();
  handle();
});

// A button that kept the focus after a tap would take the space bar from the main action.
document.addEventListener("click", (event) => {
  if (event.detail) event.target.closest("button, summary, [type=checkbox]")?.blur();
});

window.addEventListener("hashchange", () => {
  takeLinkedToken();
  refresh();
});

takeLinkedToken();
for (;;) {
  await refresh();
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
