// A front of plans beside a map and run sheets, which follow the plan that is chosen. Users' text is only ever text.
"use strict";

const PLOT_CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const DASHES = ["solid", "9px,4px", "2px,3px", "12px,3px,2px,3px"];
const NUMBERED_STOPS = 250;
const FIGURES = {
  cost: "Cost",
  familiarity: "Familiarity",
  buses: "Buses",
  attendants: "Attendants",
  longest_ride: "Longest ride, min",
  least_familiarity: "Least familiarity",
};

function element(tag, text, ...children) {
  const made = document.createElement(tag);
  made.textContent = text ?? "";
  made.append(...children);
  return made;
}

// Plotly reads a few HTML tags in its labels.
function plain(text) {
  return element("span", text).innerHTML;
}

function lineOf(data, bus) {
  const { colours } = data;
  return { color: colours[bus % colours.length], dash: DASHES[Math.floor(bus / colours.length) % DASHES.length] };
}

// The points from one place to the next: along the roads if they are known, or else straight.
function legOf(data, start, end) {
  const path = data.paths?.[`${start}-${end}`] ?? [];
  const points = [data.positions[start]];
  for (let index = 0; index < path.length; index += 2) {
    const step = path[index] <= path[index + 1] ? 1 : -1;
    for (let row = path[index]; row !== path[index + 1] + step; row += step) points.push(data.track[row]);
  }
  return [...points, data.positions[end]];
}

function axesOf(points) {
  return { x: points.map((point) => point[0]), y: points.map((point) => point[1]) };
}

function busTraces(data, route, bus) {
  const { places } = route;
  const homes = places.slice(1, -1);
  const line = lineOf(data, bus);
  const numbered = data.labels.length <= NUMBERED_STOPS;
  const shared = { legendgroup: `bus ${bus}`, name: `Bus ${bus + 1}`, hoverinfo: "skip", mode: "lines" };
  const describe = (home, stop) => {
    const [pickup, ride, familiarity] = route.stops[stop];
    const when = pickup ? `${pickup}, ` : "";
    return `${plain(data.names?.[home] || data.labels[home])}<br>Bus ${bus + 1}, stop ${stop + 1}<br>` +
      `${when}rides ${ride} min, familiarity ${familiarity}`;
  };
  const ride = homes.flatMap((home, stop) => legOf(data, home, places[stop + 2]));
  return [
    { ...shared, ...axesOf(legOf(data, places[0], places[1])), line: { ...line, width: 1 }, opacity: 0.3, showlegend: false, visible: numbered },
    { ...shared, ...axesOf(ride), line: { ...line, width: numbered ? 2.5 : 1 }, opacity: 0.85 },
    {
      ...shared,
      ...axesOf(homes.map((home) => data.positions[home])),
      mode: numbered ? "markers+text" : "markers",
      marker: { color: line.color, size: numbered ? 17 : 5, line: { color: "white", width: numbered ? 1 : 0 } },
      text: homes.map(() => bus + 1),
      textfont: { color: "white", size: 10 },
      hovertext: homes.map(describe),
      hoverinfo: "text",
      showlegend: false,
    },
  ];
}

function drawMap(data, target, plan) {
  const buses = plan.routes.map((route, bus) => busTraces(data, data.routes[route], bus));
  const [depot, school] = data.positions.slice(-2);
  const apart = depot.some((value, axis) => value !== school[axis]);
  const sites = {
    ...axesOf(apart ? [school, depot] : [school]),
    mode: "markers+text",
    text: ["<b>School</b>", "<b>Depot</b>"],
    textposition: "top center",
    marker: { symbol: ["star", "square"], size: [20, 12], color: "#ffd43b", line: { color: "black", width: 1.5 } },
    hoverinfo: "skip",
    showlegend: false,
  };
  const streets = data.streets
    ? [{ x: data.streets[0], y: data.streets[1], mode: "lines", line: { color: "#d5dae0", width: 1 }, hoverinfo: "skip", showlegend: false }]
    : [];
  const axis = (index) => {
    const values = data.positions.map((point) => point[index]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const margin = 0.07 * (high - low) || 1;
    const grid = { gridcolor: "#eef0f2", showgrid: !data.streets, zeroline: false, ticksuffix: ` ${data.unit}` };
    return { ...grid, range: [low - margin, high + margin], showticklabels: Boolean(data.unit) };
  };
  const layout = {
    height: 620,
    margin: { l: data.unit ? 60 : 10, r: 10, t: 32, b: 30 },
    font: { family: "system-ui, sans-serif", size: 12 },
    xaxis: axis(0),
    yaxis: { ...axis(1), scaleanchor: "x" },
    dragmode: "pan",
    hovermode: "closest",
    showlegend: true,
    uirevision: "zoom",
    legend: { uirevision: plan.plan },
  };
  const layers = [0, 1, 2].flatMap((layer) => buses.map((traces) => traces[layer]));
  return Plotly.react(target, [...streets, ...layers, sites], layout, PLOT_CONFIG);
}

function drawFront(data, target, chosen) {
  const trace = (plans, style) => ({
    x: plans.map((plan) => plan.cost),
    y: plans.map((plan) => plan.familiarity),
    customdata: plans.map((plan) => plan.plan - 1),
    hovertext: plans.map((plan) => `Plan ${plan.plan}: ${plan.buses} buses, ${plan.attendants} attendants`),
    hoverinfo: "text",
    mode: "markers",
    ...style,
  });
  const marker = { color: data.colours[0], size: data.plans.length > 80 ? 5 : 9 };
  const traces = [
    trace(data.plans, { name: "Plans", mode: "lines+markers", marker, line: { shape: "hv", color: data.faint, width: 1 } }),
    trace(data.plans.filter((plan) => plan.remark), { name: "Compromise", marker: { symbol: "diamond", size: 14, color: data.colours[1] } }),
    trace([data.plans[chosen]], { name: "Shown below", marker: { symbol: "circle-open", size: 24, color: "black", line: { width: 2 } } }),
  ];
  const axis = (text) => ({ title: { text }, gridcolor: "#e6e9ec", zeroline: false });
  const layout = {
    height: 320,
    margin: { l: 60, r: 10, t: 30, b: 60 },
    font: { family: "system-ui, sans-serif", size: 13 },
    xaxis: axis("Cost"),
    yaxis: axis("Familiarity"),
    hovermode: "closest",
    legend: { orientation: "h", y: 1.02, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    uirevision: "zoom",
  };
  return Plotly.react(target, traces, layout, PLOT_CONFIG);
}

function runSheet(data, route, bus) {
  const homes = route.places.slice(1, -1);
  const columns = [
    ["Stop", (_, stop) => stop + 1],
    ["Pick-up", (_, stop) => route.stops[stop][0]],
    ["Student", (home) => data.labels[home], "words"],
    ["Name", (home) => data.names?.[home], "words"],
    ["Address", (home) => data.addresses?.[home], "words"],
    ["Ride, min", (_, stop) => route.stops[stop][1].toFixed(1)],
    ["Familiarity", (_, stop) => route.stops[stop][2]],
  ].filter(([, cell]) => homes.some((home, stop) => (cell(home, stop) ?? null) !== null));
  const row = (tag, text) =>
    element("tr", "", ...columns.map((column) => Object.assign(element(tag, text(column)), { className: column[2] ?? "" })));
  const heading = element("h3", `Bus ${bus + 1}`);
  heading.style.borderColor = lineOf(data, bus).color;
  const body = element("tbody", "", ...homes.map((home, stop) => row("td", ([, cell]) => cell(home, stop))));
  const table = element("table", "", element("thead", "", row("th", ([title]) => title)), body);
  return element("article", "", heading, element("p", route.caption), table);
}

async function explore(root, data) {
  const part = (selector) => root.querySelector(selector);
  const select = part("select");
  const single = data.plans.length === 1;
  part(".choice").hidden = part(".front").hidden = single;
  part(".credit").textContent = `Homes bear the number of their bus. Double-click a bus in the legend to see it alone. ${data.credit}`;
  select.append(
    ...data.plans.map((plan) =>
      element("option", `Plan ${plan.plan}: cost ${plan.cost}, familiarity ${plan.familiarity}${plan.remark ? ` (${plan.remark})` : ""}`)),
  );

  async function show(wanted) {
    const index = (select.selectedIndex = Math.max(0, Math.min(wanted, data.plans.length - 1)));
    const plan = data.plans[index];
    const figures = Object.entries(FIGURES).map(([key, title]) => element("div", "", element("dt", title), element("dd", plan[key])));
    part(".figures").replaceChildren(...figures);
    part(".sheets").replaceChildren(...plan.routes.map((route, bus) => runSheet(data, data.routes[route], bus)));
    if (!single) await drawFront(data, part(".front"), index);
    await drawMap(data, part(".map"), plan);
    root.dataset.plan = plan.plan;
  }

  await show(data.chosen);
  select.addEventListener("change", () => show(select.selectedIndex));
  for (const button of root.querySelectorAll("button")) {
    button.addEventListener("click", () => show(select.selectedIndex + Number(button.dataset.step)));
  }
  if (!single) part(".front").on("plotly_click", (click) => show(click.points[0].customdata));
}

for (const root of document.querySelectorAll(".explorer")) explore(root, JSON.parse(root.nextElementSibling.textContent));
