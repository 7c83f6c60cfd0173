// Asks for the pack five times a second, and shows it, or shows that what is on the screen is old.

import { openBlackBox } from "./blackbox.js";
import { request, wireButtons, wireSimulator } from "./controls.js";
import { showCrates } from "./crates.js";
import { byId, call, element, figure } from "./dom.js";
import { openHealth } from "./health.js";
import { plot } from "./plot.js";

const EVERY_MS = 200;
const PLOTTED_S = 60;
const OLD_CELLS_S = 0.25;

let history = [];
let heardAt = null;

const sentence = (text) => text[0].toUpperCase() + text.slice(1);
const minutes = (seconds) => figure(seconds === null || seconds === undefined ? null : seconds / 60, 0, "min");

function showHeader(pack) {
  byId("board").textContent = pack.board ?? "Packwarden";
  byId("state").textContent = pack.state.toUpperCase();
  const relays = (pack.roles ?? []).map((role, at) => {
    const closed = pack.relays.includes(at + 1);
    return element("li", `${at + 1} ${role}\n${closed ? "● closed" : "○ open"}`, closed ? "closed" : "");
  });
  byId("relays").replaceChildren(...relays);
  byId("balance").hidden = !pack.balances;
  byId("balance").textContent = pack.balancing ? "Stop balancing" : "Start balancing";
  byId("balance").onclick = () => request(pack.balancing ? "balance_off" : "balance_on");

  const [faults, warnings] = [pack.faults, pack.warnings ?? []].map((rows) => rows.map((row) => row.reason).join("; then "));
  const oldCells = pack.cells_age_s === null || pack.cells_age_s > OLD_CELLS_S;
  const said = faults ? `⚠ ${sentence(faults)}.` : warnings ? `Warning: ${warnings.replaceAll("; then", ";")}.` : "No fault.";
  byId("reason").textContent = said + (oldCells ? " The cell readings are stale." : "");
  document.body.classList.toggle("faulted", Boolean(faults));
  document.body.classList.toggle("warned", Boolean(warnings) && !faults);
  document.body.classList.toggle("old-cells", oldCells);
}

// Older firmware gives no reason.
const limitedBy = (reason) => (reason ? ` (${reason.replace("cell_", "")})` : "");

function showFigures(pack) {
  const temperatures = (pack.temperatures_c ?? []).filter((value) => value !== null);
  const charging = pack.time_to_full_s !== null && pack.time_to_full_s !== undefined;
  const figures = {
    Pack: figure(pack.pack_v, 1, "V"),
    Link: figure(pack.link_v, 1, "V"),
    Current: figure(pack.current_a, 1, "A"),
    [`Lowest, cell ${pack.cell_min_index ?? ""}`]: figure(pack.cell_min_v, 3, "V"),
    [`Highest, cell ${pack.cell_max_index ?? ""}`]: figure(pack.cell_max_v, 3, "V"),
    [`Hottest, T${pack.hottest_index ?? ""}`]: figure(temperatures.length ? Math.max(...temperatures) : null, 1, "°C"),
    Charge: figure(pack.soc_pct, 1, "%"),
    Health: figure(pack.soh_pct, 0, "%"),
    [charging ? "To full" : "To empty"]: minutes(charging ? pack.time_to_full_s : pack.time_to_empty_s),
    [`May give${limitedBy(pack.discharge_limit_reason)}`]: figure(pack.discharge_limit_a, 0, "A"),
    [`May take${limitedBy(pack.charge_limit_reason)}`]: figure(pack.charge_limit_a, 0, "A"),
    "LV supply": figure(pack.lv_v, 1, "V"),
  };
  const boxes = Object.entries(figures).map(([name, value]) => {
    const box = element("div");
    box.append(element("dt", name), element("dd", value));
    return box;
  });
  byId("figures").replaceChildren(...boxes);
  byId("log").textContent = pack.log ? `${pack.log.status === "logging" ? "" : "⚠ "}SD card: ${pack.log.status}` : "";
}

function showPlots(pack) {
  const now = performance.now() / 1000;
  history = [...history.filter((row) => now - row.at < PLOTTED_S), { at: now, pack }];
  const column = (name) => history.map((row) => row.pack?.[name] ?? null);
  const time = { x: history.map((row) => row.at - now), span: [-PLOTTED_S, 0], xUnit: " s" };
  plot(byId("plot-current"), { ...time, leastRange: 2, lines: { "current, A": column("current_a") } });
  plot(byId("plot-volts"), { ...time, leastRange: 2, lines: { "pack, V": column("pack_v"), "link, V": column("link_v") } });
  plot(byId("plot-cells"), { ...time, leastRange: 0.02, lines: { "highest cell, V": column("cell_max_v"), "lowest cell, V": column("cell_min_v") } });
}

function showStale(why) {
  const age = heardAt === null ? "no data yet" : `the last data is ${((performance.now() - heardAt) / 1000).toFixed(0)} s old`;
  byId("stale").textContent = `STALE: ${age}. ${sentence(why)}. Still trying.`;
  document.body.classList.add("stale");
  showPlots(null);
}

async function refresh() {
  try {
    const view = await call("/api/state", null, 700);
    byId("source").textContent = view.source;
    wireSimulator(view.controls);
    if (view.pack) {
      heardAt = performance.now() - 1000 * view.age_s;
      showHeader(view.pack);
      showCrates(view.pack);
      showFigures(view.pack);
    }
    if (view.stale) return showStale(view.problem || "the pack does not answer");
    document.body.classList.remove("stale");
    showPlots(view.pack);
  } catch {
    showStale("the panel's program does not answer");
  } finally {
    setTimeout(refresh, EVERY_MS);
  }
}

wireButtons();
byId("open-blackbox").onclick = openBlackBox;
byId("open-health").onclick = openHealth;
refresh();
