// A project's or an outage's neighbourhood, as small SVG drawings. All text is set as text.
const SVG = "http://www.w3.org/2000/svg";
const SYMBOLS = { diamond: "M-8 0 0-8 8 0 0 8z", square: "M-6-6H6V6H-6z", circle: "M-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0" };
const [WIDTH, HEIGHT, MARGIN] = [460, 400, 34];

function add(parent, tag, attributes = {}, text = null) {
  const element = parent.appendChild(document.createElementNS(SVG, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== null) element.textContent = text;
  return element;
}

function drawCorridor(layers, view, corridor, panel, at) {
  const [[x1, y1], [x2, y2]] = corridor.ends.map(at), flow = corridor.flows[panel];
  const along = (share) => `translate(${x1 + share * (x2 - x1)} ${y1 + share * (y2 - y1)})`;
  const group = add(layers.lines, "g", { class: "corridor" }), line = { x1, y1, x2, y2 };
  const isThere = !corridor.isFocus || panel > 0, isLost = corridor.isLost && panel >= view.lostFrom;
  add(group, "title", {}, corridor.names.join("\n"));
  if (corridor.isNew && isThere) add(group, "line", { ...line, class: "new" });
  corridor.devices.forEach(([name, isFocus], n) => {
    const { symbol, colour } = DATA.kinds[name];
    if (isFocus && !panel) return;
    if (symbol) add(layers.marks, "path", { d: SYMBOLS[symbol], transform: along(0.27 - 0.09 * n), fill: colour, color: colour, class: `device ${name}` });
    else add(group, "line", { ...line, stroke: colour, class: "link" });
  });
  if (isLost) add(layers.marks, "path", { d: "M-7-7 7 7M-7 7 7-7", transform: along(flow ? 0.27 : 0.5), class: "lost" });
  if (!flow) return add(group, "line", { ...line, class: "out" });
  const [mw, percent, circuits] = flow, band = BANDS.find((own) => percent <= own.upTo);
  add(group, "line", { ...line, stroke: band.color, "stroke-width": 1 + 1.2 * band.width });
  const angle = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI + (mw < 0 ? 180 : 0);
  if (mw) add(group, "path", { d: "M-6-6 7 0-6 6z", fill: band.color, transform: `${along(0.74)} rotate(${angle})` });
  const label = add(layers.labels, "text", { transform: along(0.5), class: percent > 100 ? "flow bad" : "flow" });
  add(label, "tspan", { x: 0, dy: -2 }, `${Math.round(Math.abs(mw)).toLocaleString("en")} MW`);
  add(label, "tspan", { x: 0, dy: 12 }, `${percent ? `${percent}%` : ""}${circuits > 1 ? ` ×${circuits}` : ""}`);
}

function drawing(view, panel, isTile) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  const at = (bus) => view.points[bus].map((share, axis) => MARGIN + share * ([WIDTH, HEIGHT][axis] - 2 * MARGIN));
  const layers = Object.fromEntries(["lines", "marks", "buses", "labels"].map((name) => [name, add(svg, "g", { class: name })]));
  for (const corridor of view.corridors) drawCorridor(layers, view, corridor, panel, at);
  view.buses.forEach(([id, label], bus) => {
    const group = add(layers.buses, "g", { transform: `translate(${at(bus).join(" ")})` });
    const text = id.length > 9 ? `${id.slice(0, 8)}…` : id, width = isTile ? 22 : Math.max(22, 10 + 6.5 * text.length);
    add(group, "title", {}, `bus ${label}`);
    add(group, "rect", { x: -width / 2, y: -11, width, height: 22, rx: 11 });
    if (!isTile) add(group, "text", { dy: 4 }, text);
  });
  if (isTile) layers.labels.remove();
  return svg;
}

function mountNeighbourhoods(n, views) {
  const figure = document.getElementById(`near-${n}`), tiles = figure.querySelector(".tiles");
  const links = [...document.querySelectorAll(`#variant-${n} a[data-view]`)];

  function show(link) {
    const view = views[link.dataset.view];
    figure.querySelector("h4").textContent = link.dataset.title ?? link.textContent;
    figure.querySelector(".about").textContent = view.about;
    figure.querySelector(".panels").replaceChildren(...view.panels.map((title, panel) => {
      const box = document.createElement("div");
      box.append(Object.assign(document.createElement("h5"), { textContent: title }), drawing(view, panel, false));
      return box;
    }));
    for (const tile of tiles.children) tile.ariaPressed = tile.value === link.dataset.view;
  }

  for (const link of links) {
    link.addEventListener("click", () => show(link));
    if (!link.dataset.ends) continue;
    const tile = Object.assign(document.createElement("button"), { value: link.dataset.view, title: link.textContent });
    tile.append(drawing(views[link.dataset.view], 1, true), Object.assign(document.createElement("span"), { textContent: link.textContent }));
    tile.addEventListener("click", () => show(link));
    tiles.append(tile);
  }
  if (links.length) show(links[0]);
  figure.hidden = !links.length;
}
