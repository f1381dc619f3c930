// A plan's map and run sheets, and where there are several plans, their front to choose from. Users' text is only ever text.
"use strict";

const PLOT_CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const DASHES = ["solid", "9px,4px", "2px,3px", "12px,3px,2px,3px"];
const NUMBERED_STOPS = 250;
const NAMED_SITES = 15;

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

// A route lists the home of each row of its sheet, unless those are the places of its path.
function homesOf(route) {
  return route.homes ?? route.path;
}

function titleOf(route, bus) {
  return route.title ?? `Bus ${bus + 1}`;
}

function cellOf(column, route, row) {
  return (column.byPlace ? column.byPlace[homesOf(route)[row]] : route.rows[row][column.cell]) ?? null;
}

function lineThrough(data, places) {
  return axesOf(places.slice(1).flatMap((place, leg) => legOf(data, places[leg], place)));
}

// Where riders walk to stops, a route `calls` at one for each row of its sheet.
function stopsOf(data, route, title) {
  const stops = [...new Set(route.calls)];
  const boarding = (stop) => route.calls.filter((call) => call === stop).length;
  const hovertext = stops.map((stop) => `${plain(data.stops[stop])}<br>${title}<br>Boarding: ${boarding(stop)}`);
  return { ...axesOf(stops.map((stop) => data.positions[stop])), hovertext, hoverinfo: "text" };
}

function unusedStops(data) {
  const hovertext = data.unused.map((stop) => plain(data.stops[stop]));
  const marker = { symbol: "circle-open", size: 8, color: "#868e96" };
  return { ...axesOf(data.unused.map((stop) => data.positions[stop])), name: "Unused stops", mode: "markers", marker, hovertext, hoverinfo: "text" };
}

// The markers are unseen, and only keep the names clear of those that routes put there.
function placeNames(data) {
  const points = axesOf(data.names.map(([place]) => data.positions[place]));
  const text = data.names.map(([, name]) => plain(name));
  return { ...points, text, mode: "markers+text", marker: { size: 17, opacity: 0 }, textposition: "top center", hoverinfo: "skip", showlegend: false };
}

function busTraces(data, route, bus) {
  const line = lineOf(data, bus);
  const numbered = (data.stops ? data.routes.flatMap((each) => each.path) : data.positions).length <= NUMBERED_STOPS;
  const title = plain(titleOf(route, bus));
  const shared = { meta: bus, legendgroup: `bus ${bus}`, name: title !== titleOf({}, bus) && numbered ? `${bus + 1}: ${title}` : title, hoverinfo: "skip", mode: "lines" };
  const rows = route.rows.map((_, row) => row).filter((row) => homesOf(route)[row] !== null);
  const describe = (row) => {
    const filled = data.columns.filter((column) => cellOf(column, route, row) !== null);
    const who = filled.findLast((column) => column.who && cellOf(column, route, row));
    return [plain(cellOf(who, route, row)), title, ...filled.filter((column) => column !== who).map((column) => `${column.title}: ${plain(cellOf(column, route, row))}`)].join("<br>");
  };
  const driven = route.path.length > 0;
  const homes = { ...axesOf(rows.map((row) => data.positions[homesOf(route)[row]])), hovertext: rows.map(describe), hoverinfo: "text" };
  const marked = route.calls ? stopsOf(data, route, title) : homes;
  const dot = { color: line.color, size: numbered ? 17 : 5, line: { color: "white", width: numbered ? 1 : 0 } };
  const walks = rows.flatMap((row) => (route.calls ? [data.positions[route.homes[row]], data.positions[route.calls[row]], [null, null]] : []));
  const walkers = [
    { ...shared, ...axesOf(walks), line: { color: line.color, width: 0.7 }, opacity: 0.5, showlegend: false },
    { ...shared, ...homes, mode: "markers", marker: { color: line.color, size: numbered ? 6 : 3 }, opacity: 0.7, showlegend: false },
  ];
  return [
    ...(route.calls ? walkers : [null, null]),
    { ...shared, ...lineThrough(data, route.approach), line: { ...line, width: 1 }, opacity: 0.3, showlegend: false, visible: numbered },
    { ...shared, ...lineThrough(data, route.path), line: { ...line, width: numbered ? 2.5 : 1 }, opacity: 0.85 },
    {
      ...shared,
      ...marked,
      mode: numbered && driven ? "markers+text" : "markers",
      marker: driven ? dot : { symbol: "x", color: "#c00000", size: 13 },
      text: marked.x.map(() => bus + 1),
      textfont: { color: "white", size: 10 },
      showlegend: !driven,
    },
  ];
}

function mapOf(data, plan) {
  const buses = plan.routes.map((route, bus) => busTraces(data, data.routes[route], bus));
  const few = data.sites.length <= NAMED_SITES;
  const sites = {
    ...axesOf(data.sites.map((site) => data.positions[site.place])),
    mode: few ? "markers+text" : "markers",
    text: data.sites.map((site) => `<b>${plain(site.label)}</b>`),
    textposition: "top center",
    marker: {
      symbol: data.sites.map((site) => site.symbol),
      size: data.sites.map((site) => (few && site.symbol === "star" ? 20 : 12)),
      color: "#ffd43b",
      opacity: 1,
      line: { color: "black", width: few ? 1.5 : 1 },
    },
    hoverinfo: "text",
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
  const layers = [0, 1, 2, 3, 4].flatMap((layer) => buses.map((traces) => traces[layer])).filter(Boolean);
  const unused = data.unused?.length ? [unusedStops(data)] : [];
  const names = data.names ? [placeNames(data)] : [];
  return { data: [...streets, ...names, ...unused, ...layers, sites], layout, config: PLOT_CONFIG };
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
  const columns = data.columns.filter((column) => route.rows.some((_, row) => cellOf(column, route, row) !== null));
  const line = (tag, text) =>
    element("tr", "", ...columns.map((column) => Object.assign(element(tag, text(column)), { className: column.words ? "words" : "" })));
  const heading = element("h3", titleOf(route, bus));
  heading.style.borderColor = route.path.length ? lineOf(data, bus).color : "#c00000";
  const body = element("tbody", "", ...route.rows.map((_, row) => line("td", (column) => cellOf(column, route, row))));
  for (const row of route.breaks ?? []) body.rows[row].className = "break";
  const table = element("table", "", element("thead", "", line("th", (column) => column.title)), body);
  table.classList.toggle("wide", columns.length > 7);
  return element("article", "", heading, element("p", route.caption), table);
}

async function explore(root, data) {
  const part = (selector) => root.querySelector(selector);
  const select = part("select");
  const single = data.plans.length === 1;
  part(".choice").hidden = part(".front").hidden = single;
  part(".credit").textContent = `${data.guide ?? "Homes bear the colour and number of their route."} Double-click a route in the legend to see it alone. ${data.credit}`;
  select.append(
    ...data.plans.map((plan) =>
      element("option", `Plan ${plan.plan}: cost ${plan.cost}, familiarity ${plan.familiarity}${plan.remark ? ` (${plan.remark})` : ""}`)),
  );

  async function show(wanted) {
    const index = (select.selectedIndex = Math.max(0, Math.min(wanted, data.plans.length - 1)));
    const plan = data.plans[index];
    const figures = plan.figures.map(([title, value]) => element("div", "", element("dt", title), element("dd", value)));
    part(".figures").replaceChildren(...figures);
    part(".sheets").replaceChildren(...plan.routes.map((route, bus) => runSheet(data, data.routes[route], bus)));
    if (!single) await drawFront(data, part(".front"), index);
    await Plotly.react(part(".map"), mapOf(data, plan));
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
