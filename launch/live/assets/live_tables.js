// The tables of links, computers and events. Rows are kept and updated, so a click or a half-typed delay survives.

import { byId, errorOf, figure, linkState, nodeState, setText, timeOf } from "./live_shared.js";

const MOST_ROWS = 400;

// Shows the rows of these indices, making each when it is first needed.
function rowKeeper(id, classes, fit) {
  const [body, rows] = [byId(id).tBodies[0], new Map()];
  let shown = "";
  const make = (index) => {
    const row = document.createElement("tr");
    for (const name of classes) row.insertCell().className = name;
    fit(row, index);
    rows.set(index, row);
    return row;
  };
  return (indices, update) => {
    const some = indices.slice(0, MOST_ROWS);
    if (shown !== String(some)) body.replaceChildren(...some.map((index) => rows.get(index) ?? make(index)));
    shown = String(some);
    some.forEach((index) => update(rows.get(index), index));
    return some.length < indices.length ? ` · first ${MOST_ROWS} shown` : "";
  };
}

function fill(row, { look, words }, figures) {
  row.cells[1].className = look;
  [words, ...figures].forEach((text, at) => setText(row.cells[at + 1], text));
}

function addButton(row, onclick) {
  return row.cells[5].appendChild(Object.assign(document.createElement("button"), { onclick }));
}

function matches(name, { look, words }) {
  return `${name} ${words} ${look}`.toLowerCase().includes(byId("filter").value.trim().toLowerCase());
}

// The seconds in a box: null if it is empty, and undefined, with a complaint, if they cannot be read.
function secondsIn(run, input) {
  const text = input.value.trim();
  const seconds = Number(text.replace(",", "."));
  if (seconds >= 0 && seconds <= 1e9) return text ? seconds : null;
  run.complain(`Not done: “${text}” is not a number of seconds from 0 up`);
}

// How many there are and how many are down, with a button that shows only those.
function tally(run, id, states, more) {
  const [button, rest] = byId(id).children;
  const down = states.filter((state) => state.look === "down").length;
  setText(button, down ? `${down} of ${states.length} down` : "");
  setText(rest, (down ? "" : states.length) + more);
  button.hidden = !down;
  button.onclick = () => {
    byId("filter").value = byId("filter").value === "down" ? "" : "down";
    run.redraw();
  };
}

export function linksPanel(run) {
  const { layout } = run;
  byId("filter").oninput = run.redraw;
  const show = rowKeeper("links", ["", "", "number", "number", "", "number"], (row, index) => {
    const link = layout.links[index];
    row.dataset.link = row.cells[0].textContent = link.name;
    addButton(row, () => run.toggleLink(index));
    if (!link.carries) return;
    const input = row.cells[4].appendChild(document.createElement("input"));
    input.placeholder = link.delay;
    input.title = `Type a delay and press Enter. Empty is the scenario's: ${link.delay}`;
    input.ariaLabel = `Delay of ${link.name}, in seconds`;
    input.onchange = () => {
      const delay_s = secondsIn(run, input);
      if (delay_s !== undefined) run.act({ action: "delay", link: link.name, delay_s });
      input.blur();
    };
  });
  return () => {
    const states = layout.links.map((_, index) => linkState(layout, run.state, index));
    const chosen = layout.followers[run.chosen]?.name;
    const wanted = [...states.keys()].filter((index) => {
      const { name, ends } = layout.links[index];
      const touches = !chosen || (ends ? ends.includes(run.chosen) : name.startsWith(`${chosen}.`));
      return touches && matches(name, states[index]);
    });
    const more = show(wanted, (row, index) => {
      const [state, input] = [states[index], row.cells[4].firstChild];
      fill(row, state, [
        state.age === null ? "–" : timeOf(state.age / layout.tick_s, layout),
        state.sent ? ((100 * state.lost) / state.sent).toFixed(1) : "–",
      ]);
      setText(row.cells[5].firstChild, state.cut ? "Restore" : "Cut");
      if (input && input !== document.activeElement) input.value = state.delay ?? "";
    });
    tally(run, "links-hint", states, (chosen ? ` · those of ${chosen}` : "") + more);
  };
}

export function nodesPanel(run) {
  const { layout } = run;
  setText(byId("count"), layout.free_run ? "Missed ticks" : "Crashes");
  const show = rowKeeper("nodes", ["", "", "number", "number", "number", "number"], (row, index) => {
    const node = layout.nodes[index];
    row.dataset.node = row.cells[0].textContent = node.name;
    row.style.setProperty("--colour", layout.followers[node.follower].colour);
    row.cells[0].onclick = () => run.choose(node.follower);
    addButton(row, () => {
      const restart_after_s = secondsIn(run, byId("restart"));
      if (restart_after_s !== undefined) run.act({ action: "crash", follower: node.name, restart_after_s });
    }).textContent = "Crash";
  });
  let scrolledTo = null;
  return () => {
    const states = layout.nodes.map((_, index) => nodeState(layout, run.state, index));
    const wanted = [...states.keys()].filter((index) => matches(layout.nodes[index].name, states[index]));
    const more = show(wanted, (row, index) => {
      const [state, { follower }] = [states[index], layout.nodes[index]];
      fill(row, state, [
        figure(errorOf(run.state, follower)),
        `${state.pid ?? "–"}`,
        `${state.misses ?? state.crashes}`,
      ]);
      row.cells[5].firstChild.disabled = state.mode === "off" || state.look === "pending";
      row.className = follower === run.chosen ? "chosen" : "";
    });
    const row = scrolledTo !== run.chosen && document.querySelector("#nodes .chosen");
    if (row && row.offsetHeight && !row.matches(":hover"))
      row.closest(".scroll").scrollTop = row.offsetTop - 2 * row.offsetHeight;
    scrolledTo = run.chosen;
    tally(run, "nodes-hint", states, more);
  };
}

export function logPanel(run) {
  const show = rowKeeper("log", ["", ""], () => {});
  return () => {
    const lines = run.state.log.toReversed();
    show([...lines.keys()], (row, index) => {
      const [tick, kind, text] = lines[index];
      row.className = kind;
      row.title = `tick ${tick}`;
      setText(row.cells[0], `${timeOf(tick, run.layout)} s`);
      setText(row.cells[1], text);
    });
  };
}
