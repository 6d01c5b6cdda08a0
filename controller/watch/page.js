// Whatever comes from the record is set as text, never as markup.

const POLL_MS = 250;
const QUIET_S = 30;
const PLOT = { left: 52, right: 490, top: 10, bottom: 190 };

const byId = (id) => document.getElementById(id);

function show(state) {
  const latest = state.history.at(-1);
  document.title = `${state.status}: ${state.folder}`;
  byId("title").textContent = state.command ? `mastage ${state.command}: ${state.folder}` : state.folder;
  byId("status").textContent = state.status;
  byId("status").className = `tag ${state.status}`;
  byId("simulated").hidden = !state.simulated;
  byId("phase").textContent = state.status === "complete" ? "done" : (state.phase ?? "–");
  byId("blocks").textContent = latest || state.blocks > 1 ? `${state.blocks_done} of ${state.blocks}` : "–";
  byId("position").textContent = state.position_mm === null ? "–" : `${state.position_mm.toFixed(1)} mm`;
  byId("efficiency").textContent = latest ? `${latest.efficiency.toPrecision(3)} bit/Hz/J` : "–";
  list("alerts", alerts(state));
  list("remarks", state.remarks);

  const overBlocks = (name) => state.history.map((point) => [point.block + 1, point[name]]);
  plot("sweep", state.sweep, "shaft speed, rad/s", "dots");
  plot("scan", state.scan, "position, mm", "dots", state.position_mm);
  plot("positions", overBlocks("position_mm"), "block", "dots");
  plot("efficiencies", overBlocks("efficiency"), "block", state.history.length > 1 ? "line" : "dots");
}

function alerts(state) {
  const isQuiet = state.status === "running" && state.quiet_s > QUIET_S;
  const silence = `Nothing has been recorded for ${Math.round(state.quiet_s)} s. The run may have been killed.`;
  return [state.reason, isQuiet && silence, ...state.problems].filter(Boolean);
}

function list(id, texts) {
  const shown = [...byId(id).children].map((item) => item.textContent);
  if (JSON.stringify(shown) === JSON.stringify(texts)) return; // or a selection would be lost
  byId(id).replaceChildren(...texts.map((text) => Object.assign(document.createElement("li"), { textContent: text })));
}

function plot(id, points, xLabel, style, antennaX = null) {
  const middle = (PLOT.left + PLOT.right) / 2;
  if (!points.length) return byId(id).replaceChildren(label("no readings", middle, 100));
  const marked = antennaX === null ? [] : [antennaX];
  const x = axis([...points.map((point) => point[0]), ...marked], PLOT.left, PLOT.right, xLabel === "block" ? 1 : 0);
  const y = axis(points.map((point) => point[1]), PLOT.bottom, PLOT.top, 0);
  const places = points.map((point) => `${x.at(point[0])} ${y.at(point[1])}`);
  const upright = (value, kind) => shape("path", { class: kind, d: `M${x.at(value)} ${PLOT.top}V${PLOT.bottom}` });
  const level = (value) => shape("path", { class: "grid", d: `M${PLOT.left} ${y.at(value)}H${PLOT.right}` });
  byId(id).replaceChildren(
    ...x.ticks.flatMap((tick) => [upright(tick, "grid"), label(tick, x.at(tick), PLOT.bottom + 16)]),
    ...y.ticks.flatMap((tick) => [level(tick), label(tick, PLOT.left - 6, y.at(tick) + 4, "end")]),
    label(xLabel, middle, PLOT.bottom + 34),
    ...marked.map((value) => upright(value, "antenna")),
    shape("path", { class: style, d: style === "dots" ? `M${places.join("h0M")}h0` : `M${places.join("L")}` }),
  );
}

// Round ticks within the values' range, and the place of a value between two ends.
function axis(values, start, end, leastStep) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = 0.05 * (most - least || Math.abs(most) || 1);
  const [low, high] = [least - margin, most + margin];
  const decade = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = Math.max(leastStep, [1, 2, 5, 10].map((n) => n * decade).find((size) => (high - low) / size <= 6.001));
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high && ticks.length < 8; n++) ticks.push(Number((n * step).toPrecision(10)));
  return { ticks, at: (value) => Math.round(10 * (start + ((value - low) / (high - low)) * (end - start))) / 10 };
}

function shape(name, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return element;
}

function label(text, x, y, anchor = "middle") {
  return Object.assign(shape("text", { x, y, "text-anchor": anchor }), { textContent: text });
}

async function follow() {
  for (let last = null; ; await new Promise((resume) => setTimeout(resume, POLL_MS))) {
    const state = await fetch("state").then((reply) => reply.json()).catch(() => null);
    if (state) show((last = state));
    else list("alerts", [last?.reason, "This page is no longer served. `mastage watch DIR` shows the run again."].filter(Boolean));
  }
}

follow();
