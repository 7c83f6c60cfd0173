// The recorded emergencies.

import { byId, call, element } from "./dom.js";
import { plot } from "./plot.js";

const say = (text) => (byId("record-text").textContent = text);
const canvases = () => byId("blackbox").querySelectorAll("canvas");

async function show(number) {
  const record = (await call(`/api/blackbox/${number}`)).result;
  say(`Emergency ${record.number}: ${record.reason}. Time 0 is the emergency.`);
  canvases().forEach((canvas) => (canvas.hidden = false));
  const x = record.time_s.map((seconds) => 1000 * seconds);
  const time = { x, span: [Math.round(x[0]), Math.round(x.at(-1))], xUnit: " ms", leastRange: 2 };
  plot(byId("record-current"), { ...time, lines: { "current, A": record.current_a } });
  plot(byId("record-link"), { ...time, lines: { "link, V": record.link_v } });
  const cells = record.cells_v.map((_, at) => at + 1);
  plot(byId("record-cells"), { x: cells, span: [1, cells.length], xUnit: "", leastRange: 0.02, lines: { "each cell, V": record.cells_v } });
}

export async function openBlackBox() {
  byId("records").replaceChildren();
  canvases().forEach((canvas) => (canvas.hidden = true));
  say("Reading…");
  byId("health").close();
  byId("blackbox").show();
  try {
    const records = (await call("/api/blackbox")).result.reverse();
    for (const record of records) {
      const button = element("button", `${record.number}: boot ${record.boot}, ${record.uptime_s.toFixed(1)} s, in ${record.state}: ${record.reason}`);
      button.onclick = () => show(record.number).catch((error) => say(error.message));
      byId("records").appendChild(element("li")).append(button);
    }
    if (records.length) await show(records[0].number);
    else say("No emergency is recorded.");
  } catch (error) {
    say(error.message);
  }
}
