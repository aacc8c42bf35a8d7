// What charts against time share: the unit of their axis, and the names at the ends of their lines.

function unpacked(values) {
  if (!values.bdata) return values;
  return new Float32Array(Uint8Array.from(atob(values.bdata), (letter) => letter.charCodeAt(0)).buffer);
}

// A figure's data and layout, which are in seconds, in another unit. The texts of its limits become labels.
function inUnit(figure, { name, seconds }) {
  const scaled = (values) => unpacked(values).map((value) => value / seconds);
  const data = structuredClone(figure.data);
  for (const trace of data) {
    for (const key of ["x", "base"]) if (trace[key]) trace[key] = scaled(trace[key]);
    trace.hovertemplate &&= trace.hovertemplate.replace(/(%\{(?:x|base):[^}]*\}) s/g, `$1 ${name}`);
    if (trace.mode === "lines+text") trace.mode = "lines";
  }
  const layout = structuredClone(figure.layout);
  for (const shape of layout.shapes ?? []) {
    [shape.x0, shape.x1] = scaled([shape.x0, shape.x1]);
    if (seconds !== 1) shape.label.text = shape.label.text.replace(/\S+ s$/, `${Number(shape.x0.toPrecision(4))} ${name}`);
  }
  layout.xaxis.range = scaled(layout.xaxis.range);
  layout.xaxis.title.text = `time (${name})`;
  return { data, layout };
}

// Writes each label in the right margin, as near to its line's end as the others allow. Limits come first.
function labelLines(plot, figure) {
  const ROW_PX = 13;
  const { xaxis, yaxis, margin } = plot.layout;
  const height = figure.height - margin.t - margin.b;
  const share = (y) => ((yaxis.type === "log" ? Math.log10(y) : y) - yaxis.range[0]) / (yaxis.range[1] - yaxis.range[0]);
  const pixel = (y) => height * (1 - Math.min(1, Math.max(0, share(y) || 0)));
  const limits = plot.data.filter((trace) => trace.text && share(trace.y[0]) >= 0 && share(trace.y[0]) <= 1);
  const labels = limits.map((trace) => ({ text: trace.text[1].trim(), colour: trace.line.color, at: pixel(trace.y[0]) }));
  const wanted = Object.entries(figure.labels ?? {}).flatMap(([name, text]) => {
    const trace = plot.data.find(({ meta }) => meta === name);
    if (!trace) return [];
    const y = unpacked(trace.y).findLast((value, at) => Number.isFinite(value) && trace.x[at] <= xaxis.range[1] * 1.000001);
    return y === undefined || (yaxis.type === "log" && y <= 0) ? [] : [{ text, colour: trace.line.color.slice(0, 7), at: pixel(y) }];
  });
  const room = Math.max(1, Math.floor(height / ROW_PX) + 1 - labels.length);
  if (wanted.length > room) {
    wanted.sort((a, b) => a.at - b.at);
    const rest = wanted.splice(room - 1);
    wanted.push({ text: `and ${rest.length} more`, colour: plot.layout.font.color, at: rest[0].at });
  }
  const placed = [...labels, ...wanted].sort((a, b) => a.at - b.at);
  placed.forEach((label, row) => (label.y = Math.max(label.at, row ? placed[row - 1].y + ROW_PX : 0)));
  placed.reduceRight((lowest, label) => (label.y = Math.min(label.y, lowest)) - ROW_PX, height);
  const annotations = placed.map(({ text, colour, at, y }) => ({
    ...{ text, font: { size: 11, color: colour }, xanchor: "left", borderpad: 0 },
    ...{ xref: "paper", x: 1, ax: 12, yref: "paper", y: 1 - at / height, ay: y - at },
    ...{ arrowhead: 0, arrowwidth: 0.6, arrowcolor: colour },
  }));
  return Plotly.relayout(plot, { annotations });
}
