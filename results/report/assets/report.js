// Draws a report's figures, keeps their time axes together, and picks out the lines chosen in the legend.
(async () => {
  const figures = JSON.parse(document.getElementById("figures").textContent);
  const plots = [...document.querySelectorAll(".plot")];
  const config = {
    responsive: true,
    displaylogo: false,
    doubleClick: "reset",
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
    toImageButtonOptions: { filename: "formflight", scale: 2 },
  };
  const units = JSON.parse(document.getElementById("time-units").textContent);
  const unit = { name: units.chosen, seconds: units.seconds[units.chosen] };
  const figureOf = (plot) => figures[plots.indexOf(plot)];
  const timed = [];
  const picked = new Set();
  const pickers = [];

  // An upright line in every chart shows the time at which the formation is drawn.
  let marked = null;
  function markTime(time_s) {
    marked = time_s;
    for (const plot of timed) {
      const { margin, xaxis } = plot.layout;
      const share = (time_s / unit.seconds - xaxis.range[0]) / (xaxis.range[1] - xaxis.range[0]);
      const cursor = plot.querySelector(".cursor") ?? plot.appendChild(document.createElement("div"));
      Object.assign(cursor, { className: "cursor", hidden: time_s === null || share < 0 || share > 1 });
      const left = `calc(${margin.l}px + ${share} * (100% - ${margin.l + margin.r}px))`;
      Object.assign(cursor.style, { left, top: `${margin.t}px`, bottom: `${margin.b}px` });
    }
  }

  let following = false;
  async function follow(leader, change) {
    const moved = (axis) => Object.keys(change).some((key) => key.startsWith(axis));
    if (moved("xaxis.") || moved("yaxis.")) labelLines(leader, figureOf(leader));
    if (following || !moved("xaxis.")) return;
    following = true;
    const range = leader.layout.xaxis.range;
    const others = timed.filter((plot) => plot !== leader);
    await Promise.all(others.map((plot) => Plotly.relayout(plot, { "xaxis.range": [...range] })));
    following = false;
    markTime(marked);
  }

  async function drawTimed(plot) {
    const { data, layout } = inUnit(figureOf(plot), unit);
    if (plot.layout) layout.yaxis = plot.layout.yaxis;
    await Plotly.newPlot(plot, data, layout, config);
    await labelLines(plot, figureOf(plot));
    plot.on("plotly_relayout", (change) => follow(plot, change));
  }

  function offerUnits() {
    const chooser = (document.getElementById("legend") ?? document.querySelector("nav")).appendChild(document.createElement("select"));
    chooser.ariaLabel = "Unit";
    for (const name in units.seconds) chooser.add(new Option(`time in ${name}`, name, false, name === unit.name));
    chooser.onchange = async () => {
      Object.assign(unit, { name: chooser.value, seconds: units.seconds[chooser.value] });
      for (const plot of timed) await drawTimed(plot);
      for (const pick of pickers) pick();
    };
  }

  function offerSvg(plot) {
    const caption = plot.previousElementSibling;
    const filename = caption.firstChild.textContent.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 80);
    const button = caption.appendChild(document.createElement("button"));
    Object.assign(button, { textContent: "SVG", title: "Save this chart" });
    const size = () => ({ width: plot.clientWidth, height: plot.clientHeight });
    button.onclick = () => Plotly.downloadImage(plot, { format: "svg", filename: filename || "chart", ...size() });
  }

  function offerScales(plot) {
    const button = plot.previousElementSibling.appendChild(document.createElement("button"));
    const isLog = () => plot.layout.yaxis.type === "log";
    button.textContent = "log";
    button.setAttribute("aria-pressed", isLog());
    button.onclick = async () => {
      await Plotly.relayout(plot, { "yaxis.type": isLog() ? "linear" : "log", "yaxis.autorange": true });
      button.setAttribute("aria-pressed", isLog());
    };
  }

  function pickLines(plot) {
    const opacity = plot.data.map(({ meta }) => (meta === undefined || !picked.size || picked.has(meta) ? 1 : 0.08));
    return Plotly.restyle(plot, { opacity });
  }

  for (const button of document.querySelectorAll("#legend button")) {
    button.onclick = () => {
      if (!picked.delete(button.textContent)) picked.add(button.textContent);
      button.setAttribute("aria-pressed", picked.has(button.textContent));
      for (const pick of pickers) pick();
    };
  }

  for (const [at, figure] of figures.entries()) {
    const plot = plots[at];
    await new Promise((resume) => setTimeout(resume)); // the page can be read while the rest is drawn
    if (figure.formation) {
      pickers.push(await drawFormation(plot, figure, config, picked, markTime, unit));
      offerSvg(plot);
      continue;
    }
    await (figure.end_s ? drawTimed(plot) : Plotly.newPlot(plot, figure.data, figure.layout, config));
    if (figure.data.some((trace) => "meta" in trace)) pickers.push(() => pickLines(plot));
    if (picked.size) await pickLines(plot);
    if (figure.scalable) offerScales(plot);
    offerSvg(plot);
    if (figure.end_s) timed.push(plot);
  }
  if (Object.keys(units.seconds).length > 1) offerUnits();
  document.body.dataset.drawn = figures.length;
})();
