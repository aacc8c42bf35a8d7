// The formation at a chosen time: in 3D, or in one plane, which also serves a browser without WebGL.
// Returns the function that draws it again.
async function drawFormation(plot, figure, config, picked, markTime, unit) {
  const view = figure.formation;
  const bytes = ({ bdata }) => Uint8Array.from(atob(bdata), (letter) => letter.charCodeAt(0));
  const [positions, slots] = [view.positions, view.slots].map((packed) => new Float32Array(bytes(packed).buffer));
  const [states, failed] = [view.states, view.failed].map(bytes);
  const [count, frames] = [view.names.length, view.time_s.length];
  const everyone = view.names.map((_, at) => at);
  const few = count <= 16;
  const [UP, DOWN] = [1, 2];
  const GAP = [null, null, null];

  // Which of radial, along-track and normal go across, deep and up.
  const projections = { "3D": [1, 2, 0], "Orbit plane": [1, 0], "From above": [1, 2], "From behind": [2, 0] };
  if (!document.createElement("canvas").getContext("webgl")) delete projections["3D"];

  const controls = document.createElement("div");
  controls.className = "controls";
  const [play, slider, clock, chooser] = ["button", "input", "output", "select"].map((tag) =>
    controls.appendChild(document.createElement(tag)),
  );
  play.textContent = "Play";
  Object.assign(slider, { type: "range", min: 0, max: frames - 1, ariaLabel: "Time" }).value = frames - 1;
  chooser.ariaLabel = "View";
  for (const name in projections) chooser.add(new Option(name));
  plot.after(controls);

  // The leader is numbered after the followers, and stays at the origin.
  const point = (values, frame, who) => {
    const start = 3 * (frame * count + who);
    return who === count ? [0, 0, 0] : values.subarray(start, start + 3);
  };

  // The box holds the whole run, so that it stands still; no side is under a third of the longest.
  const [low, high] = [[0, 0, 0], [0, 0, 0]];
  for (const values of [positions, slots]) {
    values.forEach((value, at) => {
      if (!Number.isFinite(value)) return;
      low[at % 3] = Math.min(low[at % 3], value);
      high[at % 3] = Math.max(high[at % 3], value);
    });
  }
  const longest = Math.max(1e-3, ...high.map((value, at) => value - low[at]));
  const sides = high.map((value, at) => 1.12 * Math.max(value - low[at], longest / 3));
  const ranges = sides.map((side, at) => [-1, 1].map((way) => (low[at] + high[at] + way * side) / 2));

  function layout(axes) {
    const [x, y, z] = axes.map((at) => ({ ...structuredClone(view.axes[at]), range: [...ranges[at]] }));
    const shared = { ...structuredClone(figure.layout), uirevision: chooser.value };
    if (!z) return { ...shared, xaxis: x, yaxis: { ...y, scaleanchor: "x" } };
    const height = 0.93 * sides[0] + 0.35 * Math.hypot(sides[1], sides[2]); // of the box, as the camera sees it
    const width = ((0.95 * sides[1] + 0.45 * sides[2]) * plot.clientHeight) / plot.clientWidth;
    const [across, deep, up] = axes.map((at) => (1.42 * sides[at]) / Math.max(height, width));
    const scene = { xaxis: x, yaxis: y, zaxis: z, aspectmode: "manual", aspectratio: { x: across, y: deep, z: up } };
    scene.camera = { eye: { x: 0.9, y: -1.95, z: 0.75 }, center: { x: 0, y: 0, z: -0.17 } };
    return { ...shared, scene, margin: { l: 0, r: 0, t: 26, b: 0 } };
  }

  function traces(axes, frame) {
    const solid = axes.length === 3;
    const trace = (name, points, style) => ({
      type: solid ? "scatter3d" : "scatter",
      name,
      hoverinfo: "skip",
      ...Object.fromEntries(axes.map((axis, at) => ["xyz"[at], points.map((each) => each[axis])])),
      ...style,
    });
    const dots = (size, color, symbol) => ({ mode: "markers", marker: { size: solid ? size : 1.7 * size, color, symbol } });
    const stroke = (width, color, dash) => ({ mode: "lines", line: { width: solid ? 2 * width : width, color, dash } });
    const now = (who) => point(positions, frame, who);
    const links = (state) => view.links.filter((_, at) => states[frame * view.links.length + at] === state);
    const whole = (ends) => [...ends.map(now), GAP];
    const head = ([from, to]) => [[0, 1, 2].map((at) => 0.18 * now(from)[at] + 0.82 * now(to)[at]), now(to), GAP];
    const chosen = picked.size ? picked : new Set(view.culprits);
    const shown = chosen.size ? everyone.filter((who) => chosen.has(view.names[who])) : everyone;
    const path = (who) => Array.from({ length: frame + 1 }, (_, before) => point(positions, before, who));
    const trails =
      shown.length <= 16
        ? shown.map((who) => trace("path", path(who), { ...stroke(1.5, view.colours[who]), showlegend: false }))
        : [trace("path", shown.flatMap((who) => [...path(who), GAP]), { ...stroke(0.8, "#c3cad4"), showlegend: false })];
    const down = everyone.filter((who) => failed[frame * count + who]);
    return [
      trace("follower", everyone.map(now), {
        ...dots(few ? 4.5 : 3, view.colours, "circle"),
        mode: "markers+text",
        text: view.labels.map((label, who) => (few || (chosen.has(view.names[who]) && (picked.size || chosen.size <= 16)) ? ` ${label}` : "")),
        textposition: "top right",
        hovertext: view.labels,
        hoverinfo: solid ? "text+x+y+z" : "text+x+y",
      }),
      trace("slot", everyone.map((who) => point(slots, frame, who)), dots(few ? 6.5 : 4.5, view.colours, "circle-open")),
      trace("leader", [[0, 0, 0]], { ...dots(4, view.tones.leader, "diamond"), hoverinfo: "name" }),
      trace("link up", [GAP, ...links(UP).flatMap(whole)], stroke(1, view.tones.link)),
      trace("its receiving end", [GAP, ...links(UP).flatMap(head)], { ...stroke(3, view.tones.link), visible: few }),
      trace("link down", [GAP, ...links(DOWN).flatMap(whole)], stroke(2.5, view.tones.fault)),
      trace("computer down", [GAP, ...down.map(now)], { ...dots(5, view.tones.fault, "x"), visible: failed.includes(1) }),
      ...trails,
    ];
  }

  let [drawnAs, kept] = [];
  function draw() {
    const [axes, frame] = [projections[chooser.value], Number(slider.value)];
    const time = view.time_s[frame] / unit.seconds;
    clock.textContent = `t = ${Number(time.toPrecision(unit.seconds === 1 ? 8 : 4))} ${unit.name}`;
    markTime(frame < frames - 1 ? view.time_s[frame] : null);
    if (drawnAs !== chooser.value) [drawnAs, kept] = [chooser.value, layout(axes)];
    const buttons = axes.length === 3 ? [["resetCameraLastSave3d", "toImage"]] : config.modeBarButtons;
    return Plotly.react(plot, traces(axes, frame), kept, { ...config, modeBarButtons: buttons, scrollZoom: false });
  }

  // Playing takes twelve seconds, however slowly the frames are drawn.
  play.onclick = async () => {
    const playing = () => play.textContent === "Pause";
    play.textContent = playing() ? "Play" : "Pause";
    const [first, since] = [Number(slider.value) % (frames - 1) || 0, performance.now()];
    while (playing()) {
      slider.value = first + Math.floor(((performance.now() - since) / 12000) * frames);
      if (Number(slider.value) === frames - 1) play.textContent = "Play";
      await draw();
      await new Promise(requestAnimationFrame);
    }
  };
  slider.oninput = () => {
    play.textContent = "Play";
    draw();
  };
  chooser.onchange = draw;
  await draw();
  return draw;
}
