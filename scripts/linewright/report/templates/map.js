// The whole grid, drawn by Plotly.
const LABELLED_UP_TO = 150;

// Plotly reads tags in text, and users' names must stay text.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function traces(grid, stage, side, loading) {
  const scale = grid.bus.length > LABELLED_UP_TO ? 0.8 : 1.6;
  const live = grid.name.map((_, k) => k).filter((k) => loading[k] >= 0);
  const along = (axis, ks) => ks.flatMap((k) => [axis[grid.start[k]], axis[grid.end[k]], null]);
  const middle = (axis, ks) => ks.map((k) => (axis[grid.start[k]] + axis[grid.end[k]]) / 2);
  const lines = (name, ks, line) =>
    ({ name, x: along(grid.x, ks), y: along(grid.y, ks), mode: "lines", line, hoverinfo: "skip" });
  const isNew = (k) => grid.name[k].startsWith("line:");
  const projects = side === "after" ? stage.projects : [];

  // Circuits in one corridor are drawn on top of one another, so they share a label.
  const corridors = new Map();
  for (const k of live) {
    const key = [grid.start[k], grid.end[k]].sort().join();
    corridors.set(key, [...(corridors.get(key) ?? []), k]);
  }
  const describe = (k) =>
    `${isNew(k) ? "new " : ""}${plain(grid.name[k].replace(":", " "))}` +
    `${grid.branchName[k] ? ` [${plain(grid.branchName[k])}]` : ""}: ${loading[k]}%`;
  const bus = (n) => plain(grid.bus[n] + (grid.busName[n] ? ` [${grid.busName[n]}]` : ""));
  const groups = [...corridors.values()], firsts = groups.map((ks) => ks[0]);
  const built = live.filter(isNew), small = grid.bus.length <= LABELLED_UP_TO;

  return [
    lines("new line", built, { color: "rgba(31, 95, 168, .45)", width: 11 }),
    ...BANDS.map((band, n) => lines(band.name,
      live.filter((k) => loading[k] <= band.upTo && loading[k] > (BANDS[n - 1]?.upTo ?? -1)),
      { color: band.color, width: band.width * scale })),
    { x: grid.x, y: grid.y, text: grid.bus.map(plain), mode: small ? "markers+text" : "markers", showlegend: false,
      textfont: { size: 10 }, hoverinfo: "text", hovertext: grid.bus.map((_, n) => `bus ${bus(n)}`),
      marker: small ? { size: 21, color: "white", line: { color: "#5d6b7a", width: 1 } } : { size: 2, color: "#7b8794" } },
    { x: middle(grid.x, firsts), y: middle(grid.y, firsts), mode: "markers", showlegend: false,
      marker: { size: 8, color: "rgba(0,0,0,0)" }, hoverinfo: "text", hoverlabel: { bgcolor: "white" },
      text: groups.map((ks) => [`<b>${bus(grid.start[ks[0]])}-${bus(grid.end[ks[0]])}</b>`, ...ks.map(describe)].join("<br>")) },
    { x: middle(grid.x, small ? [] : built), y: middle(grid.y, small ? [] : built), mode: "markers", showlegend: false,
      hoverinfo: "skip", marker: { symbol: "circle-open", size: 17, color: "#1f5fa8", line: { width: 2 } } },
    ...Object.entries(DATA.kinds).filter(([name]) => name !== "line").map(([name, kind], n) =>
      marks(grid, kind, projects.filter((own) => own.kind === name), 0.5 + 0.12 * Math.ceil(n / 2) * (-1) ** n)),
  ];
}

// Each kind stands at its own share of the way, so that several on one branch all show.
function marks(grid, kind, projects, share) {
  const shares = kind.symbol ? [share] : [0, 0.5, 1];
  const along = (axis) => projects.flatMap(({ ends }) =>
    [...shares.map((own) => axis[ends[0]] + own * (axis[ends[1]] - axis[ends[0]])), null]);
  return { name: kind.noun, x: along(grid.x), y: along(grid.y), mode: kind.symbol ? "markers" : "lines", hoverinfo: "text",
    text: projects.flatMap((own) => [...shares.map(() => plain(own.words)), ""]),
    line: { color: kind.colour, width: 4, dash: "dash" },
    marker: { symbol: kind.symbol || "circle", size: 13, color: kind.colour, line: { color: "white", width: 1 } } };
}

function mountMap(n, grid) {
  const figure = document.getElementById(`map-${n}`), picture = figure.querySelector(".map");
  const control = (name) => figure.querySelector(`[name=${name}]`);
  const links = [...document.querySelectorAll(`#variant-${n} a[data-ends]`)];
  grid.stages.forEach((stage, t) => control("stage").add(new Option(stage.label, t)));
  links.forEach((link, at) => control("project").add(new Option(link.textContent, at)));
  control("stage").value = grid.stages.length - 1;
  control("case").hidden = grid.stages.some((stage) => !(stage.after.worst && stage.before.worst));

  function focus() {
    const link = links[control("project").value];
    if (!link) return { x: {}, y: {}, annotations: [] };
    const ends = link.dataset.ends.split(" ");
    const [x, y] = [grid.x, grid.y].map((axis) => (axis[ends[0]] + axis[ends[1]]) / 2);
    const reach = Math.max(45, 2.4 * Math.hypot(grid.x[ends[0]] - x, grid.y[ends[0]] - y));
    return {
      x: { range: [x - reach, x + reach] }, y: { range: [y - reach, y + reach] },
      annotations: [{ x, y, text: plain(link.textContent), ay: -60, bgcolor: "white", bordercolor: "#1f5fa8", borderpad: 4 }],
    };
  }

  function draw() {
    if (!figure.parentElement.open) return;
    const stage = grid.stages[control("stage").value], side = control("side").value;
    const shown = control("case").value, view = focus();
    figure.querySelector("figcaption").textContent =
      `${control("side").selectedOptions[0].text}. ${control("case").selectedOptions[0].text}` +
      `${shown === "worst" ? ", after corrective actions" : ""}, at the planned dispatch for ${stage.period}.`;
    Plotly.react(picture, traces(grid, stage, side, stage[side][shown]), {
      height: grid.bus.length > LABELLED_UP_TO ? 720 : 520, margin: { l: 8, r: 8, t: 8, b: 8 },
      xaxis: { visible: false, ...view.x }, yaxis: { visible: false, scaleanchor: "x", ...view.y },
      annotations: view.annotations, uirevision: `view ${control("project").value}`,
      legend: { x: 0, y: 1, bgcolor: "rgba(255,255,255,.8)" }, hovermode: "closest",
      font: { family: "system-ui, sans-serif" },
    }, CONFIG);
  }

  function goTo(at) {
    control("project").value = at;
    if (links[at]) control("stage").value = Math.max(control("stage").value, links[at].dataset.stage);
    draw();
  }

  for (const name of ["stage", "side", "case"]) control(name).addEventListener("change", draw);
  control("project").addEventListener("change", () => goTo(control("project").value));
  links.forEach((link, at) => link.addEventListener("click", () => goTo(at)));
  figure.parentElement.addEventListener("toggle", draw);
  draw();
}
