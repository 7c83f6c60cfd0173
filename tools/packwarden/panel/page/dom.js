// Everything from the pack goes into the page as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function figure(value, digits, unit) {
  if (value === null || value === undefined) return "–";
  return `${(Number(value.toFixed(digits)) || 0).toFixed(digits)}${unit ? " " + unit : ""}`;
}

export async function call(path, body, patienceMs = 20000) {
  const sending = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(path, { ...sending, signal: AbortSignal.timeout(patienceMs) });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}
