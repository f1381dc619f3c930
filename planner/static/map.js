// The reports' map, with what is chosen picked out.
import { choose, part, state } from "./state.js";
import { tilesFor } from "./tiles.js";

const target = part("#map");
let listening = false;
let offered = null;

function chosenVehicle() {
  const { chosen, view } = state;
  return chosen?.thing === "child" ? view.plan.seats.get(chosen.id)?.vehicle : chosen?.id;
}

// By class, as asking Plotly would redraw every route.
export function highlight(vehicle = null) {
  offered = vehicle;
  const routes = [chosenVehicle(), offered].map((id) => state.view.vehicle.get(id)?.route).filter((route) => route !== undefined);
  for (const node of target.querySelectorAll(".scatterlayer > .trace")) {
    const { meta } = node.__data__[0].trace;
    node.classList.toggle("dim", routes.length > 0 && Number.isInteger(meta) && !routes.includes(meta));
  }
}

// The chosen child's name is laid over the map, for the same reason.
function point() {
  const { chosen, view } = state;
  const child = chosen?.thing === "child" && view.child.get(chosen.id);
  const label = Object.assign(part("#pointer"), { hidden: true });
  if (!child || child.place === null) return;
  const { xaxis, yaxis, margin } = target.layout;
  const [x, y] = [xaxis, yaxis].map(({ range: [low, high] }, axis) => (view.drawing.positions[child.place][axis] - low) / (high - low));
  Object.assign(label, { textContent: child.name || child.id, hidden: Math.min(x, y) < 0 || Math.max(x, y) > 1 });
  label.style.left = `${margin.l + x * (target.clientWidth - margin.l - margin.r)}px`;
  label.style.bottom = `${margin.b + y * (target.clientHeight - margin.t - margin.b)}px`;
}

export function markMap(vehicle = null) {
  if (!listening) return;
  highlight(vehicle);
  point();
}

// Where a plan is too large for a number on every stop, each route has one on its first.
function numbers({ drawing }) {
  const firsts = drawing.routes.map((route) => drawing.positions[route.path[0]]);
  const color = drawing.routes.map((_, route) => lineOf(drawing, route).color);
  const text = drawing.routes.map((_, route) => route + 1);
  const marker = { color, size: 17, opacity: 1, line: { color: "white", width: 1 } };
  return { ...axesOf(firsts), text, marker, mode: "markers+text", textfont: { color: "white", size: 10 }, hoverinfo: "skip" };
}

function waiting(view) {
  const children = view.children.filter((child) => child.place !== null && !view.plan.seats.has(child.id));
  const hovertext = children.map((child) => `${plain(child.name || child.id)}<br>No seat`);
  const points = axesOf(children.map((child) => view.drawing.positions[child.place]));
  return { ...points, hovertext, hoverinfo: "text", mode: "markers", marker: { symbol: "x", color: "#c00000", size: view.plan.seats.size ? 12 : 5 } };
}

// The next of the children who live there, or else the route.
function clicked({ points: [point] }) {
  const { view, chosen } = state;
  const there = view.children.filter(({ place }) => place !== null && String(view.drawing.positions[place]) === String([point.x, point.y]));
  const vehicle = view.vehicles.find((each) => each.load && each.route === point.data.meta);
  if (there.length) choose("child", there[(there.findIndex((child) => child.id === chosen?.id) + 1) % there.length].id);
  else if (vehicle) choose("vehicle", vehicle.id);
}

export function drawCaption() {
  const { drawing, basis } = state.view;
  const credit = drawing.credit || (part("#online input").checked && "© OpenStreetMap contributors");
  part("#credit").textContent = [drawing.guide, credit, basis].filter(Boolean).join(" ");
  part("#online").hidden = !drawing.origin;
}

export function drawTiles() {
  const { tiles, drawing } = state.view;
  const { xaxis, yaxis } = target.layout;
  const images = part("#online input").checked ? tilesFor(tiles, drawing.origin, xaxis.range, yaxis.range) : [];
  const sources = (list) => String(list?.map((image) => image.source) ?? "");
  if (sources(images) !== sources(target.layout.images)) Plotly.relayout(target, { images });
}

// Resizing redraws every route, even at the same size.
function fit() {
  const drawn = target.querySelector(".main-svg").getBoundingClientRect();
  const room = target.getBoundingClientRect();
  if (["width", "height"].some((side) => Math.abs(drawn[side] - room[side]) >= 1)) Plotly.Plots.resize(target);
}

export async function drawMap() {
  const { view } = state;
  // First, as the map has the height that the caption leaves.
  drawCaption();
  const map = mapOf(view.drawing, view.drawing.plans[0]);
  if (!map.data.some((trace) => Number.isInteger(trace.meta) && trace.mode === "markers+text")) map.data.push(numbers(view));
  map.data = [...map.data.filter((trace) => trace.visible !== false), waiting(view)];
  const margin = { l: view.drawing.unit ? 50 : 5, r: 5, t: 5, b: 25 };
  Object.assign(map.layout, { height: undefined, autosize: true, margin, showlegend: false, uirevision: String(view.drawing.origin) });
  await Plotly.react(target, { ...map, config: { ...map.config, scrollZoom: true } });
  if (!listening) {
    listening = true;
    target.on("plotly_click", clicked);
    target.on("plotly_afterplot", () => markMap(offered));
    target.on("plotly_relayout", () => {
      point();
      drawTiles();
    });
    new ResizeObserver(fit).observe(target);
  }
  markMap();
  drawTiles();
}
