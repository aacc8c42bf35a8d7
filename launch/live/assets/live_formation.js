// The formation in the leader's frame, in a parallel projection that can be turned; or its graph, on a ring.

import { byId, figure, linkState, nodeState, roundDown, setAttributes, setText } from "./live_shared.js";

const QUARTER = Math.PI / 2;
// Yaw about the radial axis, then pitch. With both zero, along-track is to the right and radial is up.
const VIEWS = { plane: [0, 0], above: [0, QUARTER], behind: [QUARTER, 0] };
const AXES = { radial: [1, 0, 0], "along-track": [0, 1, 0], normal: [0, 0, 1] };
const MOST_NAMED = 24;
const MOST_LINKS = 600; // beyond these, only links that are down or belong to the chosen follower are drawn
const TRAIL_POINTS = 120;
const HINT = "Click a link to cut it. Drag turns; wheel zooms.";

function projection([yaw, pitch]) {
  const [c, s, cp, sp] = [Math.cos(yaw), Math.sin(yaw), Math.cos(pitch), Math.sin(pitch)];
  return ([radial, along, normal]) => [c * along + s * normal, cp * radial + sp * (s * along - c * normal)];
}

// The view in which these points cover the most area; or the most length, if they are in a line.
function faceOn(points) {
  const spread = (angles) => {
    const flat = points.map(projection(angles));
    const mean = (value) => flat.reduce((sum, point) => sum + value(point), 0) / flat.length;
    const [x, y] = [mean((p) => p[0]), mean((p) => p[1])];
    const [xx, yy, xy] = [
      mean((p) => (p[0] - x) ** 2),
      mean((p) => (p[1] - y) ** 2),
      mean((p) => (p[0] - x) * (p[1] - y)),
    ];
    return xx * yy - xy ** 2 + 1e-3 * (xx + yy) ** 2;
  };
  let [best, most] = [[0, 0], 0];
  for (let yaw = 0; yaw < 12; yaw++) {
    for (const pitch of [0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6]) {
      const angles = [(yaw * QUARTER) / 6, (pitch * QUARTER) / 6];
      if (spread(angles) > most * 1.001) [best, most] = [angles, spread(angles)];
    }
  }
  return best;
}

function add(parent, tag, attributes = {}) {
  const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  setAttributes(element, attributes);
  return element;
}

const path = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L")}`;
const ring = ([x, y], r) => `${path([[x - r, y]])}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;

// Set a little to its own right, so that the two directions of a pair can each be clicked. One so short that its
// craft would hide it is bowed out that way.
function arrow([ax, ay], [bx, by], aside, head) {
  const length = Math.hypot(bx - ax, by - ay) || 1;
  const [ux, uy] = [(bx - ax) / length, (by - ay) / length];
  const at = (along, across) => [ax + ux * along - uy * across, ay + uy * along + ux * across];
  if (length < 4 * head) {
    const bow = (shares, by) => path(shares.map((share) => at(share * length, 4 * by * share * (1 - share))));
    const line = bow([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1], 2.2 * head);
    return { hit: bow([0.25, 0.5, 0.75], 2.2 * head), line, head: "" };
  }
  const straight = (across) => path([at(0, across), at(length, across)]);
  const tip = 0.6 * length + head / 2;
  const barbs = path([at(tip - head, aside + head / 2.5), at(tip, aside), at(tip - head, aside - head / 2.5)]);
  return { hit: straight(aside && 4.5), line: straight(aside), head: barbs };
}

export function formationPanel(run) {
  const { followers, links, nodes } = run.layout;
  const [svg, choice] = [byId("formation"), byId("view")];
  const crowded = followers.length > MOST_NAMED;
  const radius = crowded ? 3 : 6;
  const [under, linkLayer, over, guides] = ["", "", "", "guides"].map((name) => add(svg, "g", { class: name }));
  const leader = { mark: add(over, "path", { class: "leader" }), label: add(over, "text") };
  const guide = add(guides, "path", { class: "guide" });
  const guideLabels = [...Object.keys(AXES), "scale", "key"].map(() => add(guides, "text"));
  const pairs = new Set(links.map(({ ends }) => String(ends)));
  const drawnLinks = new Map();
  let [angles, zoom, frame, drag, trails, trailTick] = [null, 1, null, null, [], -1];
  svg.classList.toggle("crowded", crowded);
  leader.label.textContent = "leader";

  const crafts = followers.map(({ name, colour }, index) => {
    const [trail, slot] = ["trail", "slot"].map((kind) => add(under, "path", { class: kind }));
    const [dot, label] = [add(over, "circle", { r: radius }), add(over, "text")];
    for (const part of [trail, slot, dot]) part.style.setProperty("--colour", colour);
    add(dot, "title").textContent = name;
    dot.onclick = () => drag?.moved || run.choose(index);
    return { trail, slot, dot, label };
  });

  function makeLink(index) {
    const group = add(linkLayer, "g", { "data-link": links[index].name });
    group.onclick = () => drag?.moved || run.toggleLink(index);
    const parts = { group, title: add(group, "title") };
    for (const name of ["hit", "line", "head"]) parts[name] = add(group, "path", { class: name });
    drawnLinks.set(index, parts);
    return parts;
  }

  choice.onchange = () => {
    [angles, zoom, frame] = [VIEWS[choice.value] ?? null, 1, null];
    run.redraw();
  };
  svg.onpointerdown = (event) => (drag = { x: event.clientX, y: event.clientY, angles, moved: false });
  svg.onpointermove = (event) => {
    if (!(drag?.angles && event.buttons) || choice.value === "graph") return;
    const [dx, dy] = [event.clientX - drag.x, event.clientY - drag.y];
    if (!(drag.moved ||= Math.hypot(dx, dy) > 5)) return;
    angles = [drag.angles[0] + dx / 150, Math.max(-QUARTER, Math.min(QUARTER, drag.angles[1] + dy / 150))];
    choice.value = "free";
    run.redraw();
  };
  svg.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      zoom = Math.max(0.3, Math.min(1e4, zoom * (event.deltaY < 0 ? 1.2 : 1 / 1.2)));
      run.redraw();
    },
    { passive: false },
  );

  // It keeps its scale until something leaves the picture or all has shrunk, so that links stay still to be clicked.
  function fit(flat, width, height) {
    const [xs, ys] = [0, 1].map((axis) => flat.map((point) => point[axis]));
    const [left, right, low, high] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const [across, up] = [Math.max(60, width - 110), Math.max(60, height - 56)];
    const scale = Math.min(across / (right - left || 1e-3), up / (high - low || 1e-3));
    const reach =
      frame &&
      Math.max(
        (2 * Math.max(right - frame.x, frame.x - left)) / across,
        (2 * Math.max(high - frame.y, frame.y - low)) / up,
      );
    if (!frame || reach * frame.scale > 1.03 || frame.scale < 0.8 * scale) {
      frame = { x: (left + right) / 2, y: (low + high) / 2, scale: 0.96 * scale };
    }
    return frame;
  }

  function drawGuides(project, scale, width, height) {
    const [origin, metres] = [[46, height - 46], roundDown(110 / scale)];
    let strokes = path([
      [width - 14 - metres * scale, height - 14],
      [width - 14, height - 14],
    ]);
    Object.entries(AXES).forEach(([name, axis], at) => {
      const [x, y] = project(axis);
      const anchor = x > 0.3 ? "start" : "middle";
      strokes += path([origin, [origin[0] + 24 * x, origin[1] - 24 * y]]);
      setAttributes(guideLabels[at], {
        x: origin[0] + 28 * x,
        y: origin[1] - 34 * y + (x < -0.3 ? -4 : 4),
        "text-anchor": anchor,
      });
      setText(guideLabels[at], Math.hypot(x, y) > 0.3 ? name : "");
    });
    // Axes that point the same way on the screen share a label.
    const flat = Object.values(AXES).map(project);
    for (const [a, b] of [
      [0, 1],
      [0, 2],
      [1, 2],
    ]) {
      if (Math.hypot(flat[a][0] - flat[b][0], flat[a][1] - flat[b][1]) > 0.45 || !guideLabels[a].textContent) continue;
      setText(guideLabels[b], [guideLabels[a].textContent, guideLabels[b].textContent].filter(Boolean).join(", "));
      setText(guideLabels[a], "");
    }
    setAttributes(guide, { d: strokes });
    setAttributes(guideLabels[3], { x: width - 14, y: height - 20, "text-anchor": "end" });
    setText(guideLabels[3], metres >= 1000 ? `${figure(metres / 1000)} km` : `${figure(metres)} m`);
    setAttributes(guideLabels[4], { x: 12, y: 12 });
    setText(guideLabels[4], "● craft, ○ slot");
  }

  function drawLinks(place) {
    links.forEach(({ name, ends }, index) => {
      if (!ends) return;
      const { look, words, cut } = linkState(run.layout, run.state, index);
      const theirs = ends.includes(run.chosen);
      if (links.length > MOST_LINKS && !theirs && ["up", "off"].includes(look)) {
        drawnLinks.get(index)?.group.remove();
        drawnLinks.delete(index);
        return;
      }
      const parts = drawnLinks.get(index) ?? makeLink(index);
      const aside = pairs.has(String(ends.toReversed())) ? (crowded ? 2 : 3) : 0;
      const shapes = arrow(place(ends[0]), place(ends[1]), aside, crowded ? 5 : 9);
      const faint = run.chosen !== null && !theirs && look !== "down";
      setAttributes(parts.group, { class: `link ${look}${ends[0] < 0 ? " sight" : ""}${faint ? " faint" : ""}` });
      for (const [part, d] of Object.entries(shapes)) setAttributes(parts[part], { d });
      setText(parts.title, `${name}: ${words}. Click to ${cut ? "restore" : "cut"} it.`);
    });
  }

  function extendTrails({ tick, positions_m }) {
    if (tick !== trailTick) trails.push(positions_m);
    if (trails.length > TRAIL_POINTS) trails = trails.filter((_, at) => at % 2 === 0);
    trailTick = tick;
  }

  return () => {
    const { state, chosen } = run;
    const [width, height, asGraph] = [svg.clientWidth, svg.clientHeight, choice.value === "graph"];
    extendTrails(state);
    angles ??= faceOn(state.slots_m);
    const project = projection(asGraph ? [0, 0] : angles);
    const onRing = (_, index) => [
      Math.cos((4 * QUARTER * index) / followers.length),
      Math.sin((4 * QUARTER * index) / followers.length),
      0,
    ];
    const positions = asGraph ? followers.map(onRing) : state.positions_m;
    const fitted = fit([[0, 0, 0], ...positions, ...(asGraph ? [] : state.slots_m)].map(project), width, height);
    const [cx, cy] = zoom > 1 && chosen !== null ? project(positions[chosen]) : [fitted.x, fitted.y];
    const scale = fitted.scale * zoom;
    const screen = (point) => {
      const [x, y] = project(point);
      return [width / 2 + (x - cx) * scale, height / 2 - (y - cy) * scale];
    };
    const [places, [ox, oy]] = [positions.map(screen), screen([0, 0, 0])];
    const troubles = new Map();
    nodes.forEach(({ name, follower }, index) => {
      const { look, words } = nodeState(run.layout, state, index);
      const partition = name.split(".")[1];
      if (look === "down")
        troubles.set(follower, partition && !troubles.has(follower) ? `${partition} ${words}` : words);
    });

    crafts.forEach(({ trail, slot, dot, label }, index) => {
      const [[x, y], trouble] = [places[index], troubles.get(index)];
      const faint = chosen !== null && chosen !== index && !crowded;
      const trailed = !asGraph && (!crowded || chosen === index);
      setAttributes(trail, { d: trailed ? path([...trails.map((all) => screen(all[index])), [x, y]]) : "" });
      setAttributes(slot, { d: asGraph ? "" : ring(screen(state.slots_m[index]), radius + (crowded ? 1.5 : 4)) });
      setAttributes(dot, {
        cx: x.toFixed(1),
        cy: y.toFixed(1),
        class: `craft${trouble ? " down" : ""}`,
        "fill-opacity": faint ? 0.4 : 1,
      });
      const outwards = x >= width / 2 - 1 ? 1 : -1;
      setAttributes(label, { x: x + outwards * (radius + 7), y: y - 5, "text-anchor": outwards > 0 ? "start" : "end" });
      const labelled = !crowded || chosen === index || (trouble && troubles.size <= MOST_NAMED);
      setText(label, labelled ? followers[index].name + (trouble ? `: ${trouble}` : "") : "");
    });
    setAttributes(leader.mark, {
      d:
        path([
          [ox - 5, oy],
          [ox + 5, oy],
        ]) +
        path([
          [ox, oy - 5],
          [ox, oy + 5],
        ]),
    });
    setAttributes(leader.label, { x: ox, y: oy + 19, "text-anchor": "middle" });
    drawLinks((end) => (end < 0 ? [ox, oy] : places[end]));
    guides.style.display = asGraph ? "none" : "";
    drawGuides(project, scale, width, height);
    const singled = chosen === null ? "" : `${followers[chosen].name} is singled out; Esc shows all.`;
    setText(
      byId("formation-hint"),
      singled || (links.length > MOST_LINKS ? "Click a follower to see its links." : HINT),
    );
  };
}
