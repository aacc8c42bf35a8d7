// Each follower's distance from its slot against time, on a log axis.

import { byId, errorOf, figure, roundDown, setText } from "./live_shared.js";

const MOST_DECADES = 10;
const MOST_NAMED = 10;
const MARGIN = { left: 62, right: 16, top: 8, bottom: 40 };

// Whole decades that hold the data and the requirement. An error of exactly zero has no log, and arrives as null.
function decades(rows, limit) {
  let [low, high] = limit ? [Math.log10(limit) - 0.1, Math.log10(limit) + 0.1] : [Infinity, -Infinity];
  for (const row of rows) {
    for (const value of row) if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [-1, 1];
  high = Math.floor(high) + 1;
  return [Math.max(Math.min(Math.floor(low), high - 2), high - MOST_DECADES), high];
}

export function errorsPanel(run) {
  const { layout } = run;
  const { style, followers, settled } = layout;
  const canvas = byId("errors");
  const pen = canvas.getContext("2d");
  const named = followers.length <= MOST_NAMED;

  function line(points, colour, width, dashes = []) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    pen.setLineDash(dashes);
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    pen.stroke();
  }

  function write(text, x, y, colour, textAlign) {
    Object.assign(pen, { fillStyle: colour, strokeStyle: style.card, lineWidth: 3, textAlign, textBaseline: "middle" });
    pen.setLineDash([]);
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  function drawAxes({ left, right, top, bottom, x, y }, low, high, span) {
    for (let decade = low; decade <= high; decade++) {
      line(
        [
          [left, y(decade)],
          [right, y(decade)],
        ],
        style.grid,
        1,
      );
      write(
        Math.abs(decade) > 3 ? `1e${decade}` : String(Number(`1e${decade}`)),
        left - 6,
        y(decade),
        style.muted,
        "right",
      );
    }
    const step = roundDown((span * 130) / Math.max(130, right - left));
    for (let count = 0; count * step <= span * 1.0001; count++) {
      line(
        [
          [x(count * step), top],
          [x(count * step), bottom],
        ],
        style.grid,
        1,
      );
      write(figure(count * step, 6), x(count * step), bottom + 12, style.muted, "center");
    }
    write("time, s", (left + right) / 2, bottom + 29, style.muted, "center");
    pen.save();
    pen.rotate(-Math.PI / 2);
    write("error, m", -(top + bottom) / 2, 14, style.muted, "center");
    pen.restore();
  }

  function drawRequirement({ left, right, top, bottom, x, y }, span) {
    const level = y(Math.log10(settled.within_m));
    const by = settled.by_s === undefined ? "" : ` by ${figure(settled.by_s, 6)} s`;
    line(
      [
        [left, level],
        [right, level],
      ],
      style.ink,
      1,
      [6, 4],
    );
    if (settled.by_s <= span)
      line(
        [
          [x(settled.by_s), top],
          [x(settled.by_s), bottom],
        ],
        style.ink,
        1,
        [6, 4],
      );
    write(`required: within ${figure(settled.within_m)} m${by}`, right - 6, level - 9, style.ink, "right");
  }

  function drawMarks({ left, top, bottom, x }) {
    let clear = Infinity; // the newest marks get the room for their words
    const byTick = new Map();
    for (const [tick, words] of run.state.marks) byTick.set(tick, [...(byTick.get(tick) ?? []), words]);
    const marks = [...byTick]
      .map(([tick, all]) => [x(tick * layout.tick_s), all[0] + (all[1] ? ` (+${all.length - 1})` : "")])
      .reverse();
    for (const [at] of marks)
      line(
        [
          [at, top],
          [at, bottom],
        ],
        style.aborted,
        1,
        [2, 3],
      );
    for (const [at, words] of marks) {
      if (at > clear - 14) continue;
      clear = at;
      pen.save();
      pen.rotate(-Math.PI / 2);
      write(words, 4 - bottom, at < left + 16 ? at + 8 : at - 8, style.aborted, "left");
      pen.restore();
    }
  }

  // Beside the lines' ends, moved apart where they would overlap.
  function drawNames({ top, bottom }, ends) {
    ends.sort((a, b) => a.y - b.y);
    ends.forEach((end, at) => (end.y = Math.max(end.y, at ? ends[at - 1].y + 13 : top + 6)));
    ends.reverse().forEach((end, at) => (end.y = Math.min(end.y, at ? ends[at - 1].y - 13 : bottom - 6)));
    for (const { index, x, y } of ends) write(followers[index].name, x + 5, y, followers[index].colour, "left");
  }

  return () => {
    const { state, chosen } = run;
    const { rows, bin_ticks } = run.errors;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = `12px ${style.font}`;

    const errors = followers.map((_, index) => errorOf(state, index));
    const worst = errors.indexOf(Math.max(...errors));
    const present = errors.map((error) => (error > 0 && error < Infinity ? Math.log10(error) : null));
    const [low, high] = decades([...rows, present], settled?.within_m);
    const now = state.tick * layout.tick_s;
    const span = Math.min(layout.ticks * layout.tick_s, 2.5 * roundDown(Math.max(now, 50 * layout.tick_s)));
    const nameRoom = Math.min(90, Math.max(...followers.map(({ name }) => pen.measureText(name).width)));
    const box = {
      left: MARGIN.left,
      right: width - MARGIN.right - nameRoom,
      top: MARGIN.top,
      bottom: height - MARGIN.bottom,
    };
    box.x = (time) => box.left + ((box.right - box.left) * time) / span;
    box.y = (log) => box.bottom - ((box.bottom - box.top) * (Math.max(log ?? low, low) - low)) / (high - low);

    drawAxes(box, low, high, span);
    const times = rows.map((_, bin) => box.x(Math.min(now, (bin * bin_ticks + (bin_ticks - 1) / 2) * layout.tick_s)));
    const trace = (index) => [
      ...rows.map((row, bin) => [times[bin], box.y(row[index])]),
      [box.x(now), box.y(present[index])],
    ];
    pen.globalAlpha = chosen !== null ? (named ? 0.25 : 0.1) : named ? 1 : 0.5;
    followers.forEach(({ colour }, index) => line(trace(index), colour, named ? 1.6 : 1));
    pen.globalAlpha = 1;
    if (!named && worst >= 0) line(trace(worst), followers[worst].colour, 1.6);
    if (chosen !== null) line(trace(chosen), followers[chosen].colour, 2.4);
    if (settled) drawRequirement(box, span);
    drawMarks(box);
    const labelled = named
      ? [...followers.keys()]
      : [...new Set([worst, chosen ?? worst])].filter((index) => index >= 0);
    drawNames(
      box,
      labelled.map((index) => ({ index, x: box.x(now), y: box.y(present[index]) })),
    );

    const thinned = bin_ticks > 1 ? ` · lines show the peak of each ${figure(bin_ticks * layout.tick_s)} s` : "";
    setText(
      byId("errors-hint"),
      worst < 0 ? "" : `worst now: ${followers[worst].name}, ${figure(errors[worst])} m${thinned}`,
    );
  };
}
