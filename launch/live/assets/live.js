// The live page: fetches each new state, hands it to the panels, and sends the user's actions.

import { errorsPanel } from "./live_errors.js";
import { formationPanel } from "./live_formation.js";
import { byId, figure, linkState, roundDown, setText, timeOf } from "./live_shared.js";
import { linksPanel, logPanel, nodesPanel } from "./live_tables.js";

const headers = { Authorization: `Bearer ${new URLSearchParams(location.search).get("token")}` };
const page = Math.random().toString(36).slice(2); // by which the server knows who has seen the end
const PACES = [0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 100];
const TONES = { flying: "pass", paused: "aborted", starting: "muted" };

// What the panels share. `chosen` is the index of the follower that is singled out, or null.
const run = { layout: null, state: null, errors: { bin_ticks: 0, rows: [] }, chosen: null, lost: false };
const recent = []; // wall and simulated time, for the pace that is reached
let panels = [];
let frame = 0;
let refusalTimer = 0;
let actions = Promise.resolve();

async function request(path, options = {}) {
  const response = await fetch(path, { ...options, headers: { ...headers, ...options.headers } });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

run.complain = (text) => {
  Object.assign(byId("refusal"), { textContent: text, hidden: false });
  clearTimeout(refusalTimer);
  refusalTimer = setTimeout(() => (byId("refusal").hidden = true), 8000);
};

// One at a time, so that they arrive in the order of the clicks.
run.act = (action) => {
  if (run.lost || run.state.status === "ended") return;
  byId("refusal").hidden = true;
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(action) };
  actions = actions.then(() => request("act", options)).catch((error) => run.complain(`Not done: ${error.message}`));
};

run.toggleLink = (index) => {
  run.act({
    action: linkState(run.layout, run.state, index).cut ? "restore" : "cut",
    link: run.layout.links[index].name,
  });
};

run.choose = (follower) => {
  run.chosen = run.chosen === follower ? null : follower;
  run.redraw();
};

run.redraw = () => {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    if (run.state) panels.forEach((draw) => draw());
  });
};

function reachedPace() {
  const { state, layout } = run;
  if (state.status !== "flying" || recent.at(-1)?.[2] !== state.pace) recent.length = 0;
  recent.push([state.wall_s, state.tick * layout.tick_s, state.pace]);
  while (state.wall_s - recent[0][0] > 4) recent.shift();
  const [wall, simulated] = [0, 1].map((at) => recent.at(-1)[at] - recent[0][at]);
  const reached = simulated / wall;
  const worthSaying = state.pace === "max" || (reached < 0.8 * state.pace && wall * state.pace > 10 * layout.tick_s);
  return wall > 0.5 && worthSaying ? ` · reaching ${figure(reached, 2)}× real time` : "";
}

function banner() {
  const { state } = run;
  if (run.lost) {
    return [
      "No connection",
      "The run has ended or was killed, and this is the last that it showed.",
      "Its terminal says why.",
    ];
  }
  if (state.ending) {
    const { verdict, reason, folder, digest } = state.ending;
    const again = run.layout.free_run
      ? "a free run is not repeatable"
      : "run that folder to fly it again, with your actions";
    return [verdict.toUpperCase(), reason, `Digest ${digest.slice(0, 16)} · saved in ${folder} · ${again}`];
  }
  if (state.status === "paused" && state.tick === 0 && state.pace === "max") {
    return ["Ready", "Choose a pace, then Resume: 1× is real time, and at max the run may be over in seconds.", ""];
  }
  return null;
}

function headerPanel() {
  const { layout } = run;
  const leap = Math.max(10, Math.round(roundDown(Math.max(1, 10 * layout.tick_s)) / layout.tick_s));
  const [pause, pace] = [byId("pause"), byId("pace")];
  const label = (factor) => (factor === "max" ? "max" : `${factor}×${factor === 1 ? " (real time)" : ""}`);
  const offer = (factor) => pace.add(new Option(label(factor), factor));
  [...PACES, ...(layout.free_run ? [] : ["max"])].forEach(offer);
  setText(byId("name"), layout.name);
  setText(byId("leap"), `Step ${figure(leap * layout.tick_s)} s`);
  pause.onclick = () => run.act({ action: run.state.pausing ? "resume" : "pause" });
  byId("step").onclick = () => run.act({ action: "step" });
  byId("leap").onclick = () => run.act({ action: "step", ticks: leap });
  pace.onchange = () => run.act({ action: "pace", pace: pace.value === "max" ? "max" : Number(pace.value) });
  document.onkeydown = (event) => {
    const button = event.target === document.body && { " ": pause, ".": byId("step") }[event.key];
    if (event.key === "Escape") run.choose(null);
    if (!button) return;
    event.preventDefault();
    button.click();
  };
  let shownPace = null;
  return () => {
    const { state } = run;
    const over = run.lost || state.status === "ended";
    const status = run.lost ? "no connection" : (state.ending?.verdict ?? state.status);
    const tone = state.ending?.verdict ?? (run.lost ? "muted" : (TONES[status] ?? "fault"));
    document.body.style.setProperty("--tone", `var(--${tone})`);
    document.title = `${layout.name}: ${status} · formflight`;
    setText(byId("status"), status === "waiting" ? "waiting for a computer" : status);
    const times = `t = ${timeOf(state.tick, layout)} s of ${figure(layout.ticks * layout.tick_s, 6)} s`;
    setText(byId("clock"), `${times} · tick ${state.tick}${over ? "" : reachedPace()}`);
    byId("progress").value = state.tick / layout.ticks;
    setText(pause, state.pausing ? "Resume" : "Pause");
    if (shownPace !== state.pace) {
      if (![...pace.options].some((option) => option.value === String(state.pace))) offer(state.pace);
      pace.value = shownPace = state.pace;
    }
    for (const fieldset of document.querySelectorAll("fieldset")) fieldset.disabled = over;
    const words = banner();
    byId("banner").hidden = !words;
    words?.forEach((text, at) => setText(byId("banner").children[at], text));
  };
}

async function build() {
  run.layout = await request("layout");
  for (const [name, value] of Object.entries(run.layout.style)) document.body.style.setProperty(`--${name}`, value);
  panels = [headerPanel, formationPanel, errorsPanel, linksPanel, nodesPanel, logPanel].map((panel) => panel(run));
  new ResizeObserver(run.redraw).observe(document.querySelector("main"));
}

async function follow() {
  if (!run.layout) await build();
  for (let after = 0, shown; run.state?.status !== "ended";) {
    const { bin_ticks, rows } = run.errors;
    const news = await request(`state?${new URLSearchParams({ page, after, bin_ticks, bins: rows.length })}`);
    run.errors = {
      bin_ticks: news.errors.bin_ticks,
      rows: rows.slice(0, news.errors.first).concat(news.errors.log10_m),
    };
    const still = news.state.status === "paused" && JSON.stringify({ ...news.state, wall_s: 0 });
    [run.state, after] = [news.state, news.serial];
    if (!still || still !== shown) run.redraw();
    shown = still;
  }
}

// A laptop that slept, or a busy server, drops a request without the run being over.
async function followWhileThereIsARun() {
  for (let failures = 0; failures < 3; failures++) {
    const before = run.state;
    try {
      return await follow();
    } catch {
      if (run.state !== before) failures = 0;
      await new Promise((done) => setTimeout(done, 500));
    }
  }
  run.lost = true;
  setText(byId("status"), "no connection");
  run.redraw();
}

followWhileThereIsARun();
