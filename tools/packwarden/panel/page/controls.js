// The operator's buttons, and the simulator's.

import { byId, call, element } from "./dom.js";

async function send(path, body, what) {
  try {
    await call(path, body);
    byId("message").textContent = `Sent: ${what}`;
  } catch (error) {
    byId("message").textContent = `⚠ NOT SENT, ${what}: ${error.message}`;
  }
}

export const request = (name) => send("/api/request", { name }, name);
const control = (event) => send("/api/control", event, Object.entries(event).flat().join(" "));

function onSubmit(form, makeEvent) {
  byId(form).onsubmit = (event) => {
    event.preventDefault();
    control(makeEvent());
  };
}

export function wireButtons() {
  for (const button of document.querySelectorAll("[data-request]")) button.onclick = () => request(button.dataset.request);
}

let wired = "null";

export function wireSimulator(controls) {
  if (JSON.stringify(controls) === wired) return;
  wired = JSON.stringify(controls);
  byId("simulator").hidden = !controls;
  if (!controls) return;
  // The program may have been restarted with another board.
  for (const [id, kept] of [["vcu", 1], ["profile", 1], ["fault", 0]]) byId(id).length = kept;
  byId("vcu-row").hidden = !controls.vcu.length;
  byId("run").hidden = controls.vcu.length > 0;
  byId("vcu").append(...controls.vcu.map((name) => element("option", name)));
  byId("profile").append(...controls.profiles.map((name) => element("option", name)));
  byId("fault").append(...controls.faults.map(({ name, text }) => Object.assign(element("option", name), { title: text })));

  const chosen = () => controls.faults[byId("fault").selectedIndex];
  byId("fault").onchange = () => Object.assign(byId("index"), { hidden: !chosen().counts, max: chosen().most || "", title: chosen().counts });
  byId("fault").onchange();
  byId("vcu").onchange = () => control({ vcu: byId("vcu").value });
  byId("mend").onclick = () => control({ fault: "none" });
  onSubmit("load-form", () => (byId("profile").value ? { load: byId("profile").value } : { load_a: byId("load").valueAsNumber }));
  onSubmit("fault-form", () => ({ fault: chosen().name, ...(chosen().counts && { index: byId("index").valueAsNumber }) }));
  onSubmit("cell-form", () => ({ cell: byId("cell").valueAsNumber, cell_v: byId("cell-v").valueAsNumber, for_s: 3 }));
}
