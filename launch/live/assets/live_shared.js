// Small things that every panel needs. Text reaches the page only as text nodes and attribute values.

export const byId = (id) => document.getElementById(id);

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
}

export function figure(value, digits = 3) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  if (size && (size < 1e-3 || size >= 1e6)) return value.toExponential(digits - 2).replace("+", "");
  return size >= 10 ** digits ? value.toFixed(0) : String(Number(value.toPrecision(digits)));
}

// A tick's time, with as many decimals as the tick's length has.
export function timeOf(tick, layout) {
  const decimals = [0, 1, 2, 3, 4, 5].find((count) => Number(layout.tick_s.toFixed(count)) === layout.tick_s) ?? 6;
  return (tick * layout.tick_s).toFixed(decimals);
}

// The largest of 1, 2 and 5 times a power of ten that is no more than this.
export function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((factor) => factor * power <= value) ?? 1);
}

const CAUSES = { switched_off: "switched off", radio_silent: "radio silent" };
const PENDING = { cut: "to be cut", restore: "to be restored", delay: "new delay", crash: "to crash" };
const MODES = { off: "crashed", gone: "process gone" };

export function linkState(layout, state, index) {
  const [cause, cut, delay, sent, lost, age] = state.links[index];
  const pending = pendingOn(state, layout.links[index].name);
  const look = pending ? "pending" : cut || (cause && cause !== "switched_off") ? "down" : cause ? "off" : "up";
  return { look, words: pending ?? (cut ? "cut" : (CAUSES[cause] ?? (cause || "up"))), cut, delay, sent, lost, age };
}

export function nodeState(layout, state, index) {
  const [mode, pid, crashes, misses] = state.nodes[index];
  const pending = pendingOn(state, layout.nodes[index].name);
  const look = pending ? "pending" : mode === "running" ? "up" : mode === "joining" ? "off" : "down";
  const words = pending ?? (mode === "running" && state.status === "ended" ? "finished" : (MODES[mode] ?? mode));
  return { look, words, mode, pid, crashes, misses };
}

function pendingOn(state, name) {
  return Object.hasOwn(state.pending, name) ? PENDING[state.pending[name]] : null;
}

export function errorOf(state, follower) {
  return Math.hypot(...state.positions_m[follower].map((value, axis) => value - state.slots_m[follower][axis]));
}
