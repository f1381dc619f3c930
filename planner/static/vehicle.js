// One vehicle: its figures, how full it is over time, and its run sheet.
import { act, button, choose, editButton, figures, make, nameOf, state, swatch, tag, vehicleTitle } from "./state.js";

const clock = (minutes) => `${Math.floor(minutes / 60)}:${String(Math.round(minutes % 60)).padStart(2, "0")}`;

function timeAxis({ moments, axis }) {
  if (Array.isArray(axis)) return { tickvals: moments, ticktext: axis.map((day) => day.replace(/^(\D{3})\D*day$/, "$1")) };
  if (axis === "minutes") return { ticksuffix: " min" };
  const [first, last] = [moments[0], moments.at(-1)];
  const step = [1, 2, 5, 10, 15, 30, 60, 120].find((each) => (last - first) / each <= 6) ?? 240;
  const tickvals = Array.from({ length: 8 }, (_, tick) => (Math.ceil(first / step) + tick) * step);
  return { tickvals, ticktext: tickvals.map(clock) };
}

function drawLoad(target, load, color) {
  const daily = Array.isArray(load.axis);
  const amounts = daily ? { type: "bar", marker: { color } } : { mode: "lines", line: { shape: "hv", color }, fill: "tozeroy" };
  const limit = daily
    ? { mode: "markers", marker: { symbol: "line-ew", size: 26, line: { width: 2, color: "black" } } }
    : { mode: "lines", line: { dash: "dot", color: "black", width: 1 } };
  const layout = {
    height: 130,
    margin: { l: 28, r: 12, t: 6, b: 22 },
    font: { family: "system-ui, sans-serif", size: 11 },
    xaxis: { ...timeAxis(load), zeroline: false },
    yaxis: { range: [0, 1.12 * Math.max(...load.limits)] },
    showlegend: false,
  };
  const traces = [{ x: load.moments, y: load.amounts, ...amounts }, { x: load.moments, y: load.limits, ...limit }];
  return Plotly.newPlot(target, traces, layout, { staticPlot: true });
}

// Of the lines on the map, where that has a scale.
function mapped(drawing, route) {
  const { x, y } = lineThrough(drawing, [...route.approach.slice(0, 1), ...route.path]);
  const length = x.reduce((sum, east, point) => sum + (point ? Math.hypot(east - x[point - 1], y[point] - y[point - 1]) : 0), 0);
  return drawing.unit ? { [`${drawing.paths ? "By road" : "In straight lines"}, ${drawing.unit}`]: length } : {};
}

// What fits beside the map. The printed sheet has every column.
function narrow(columns) {
  const has = (title) => columns.some((column) => column.title === title);
  const spare = ["Aboard", "Order", "Address", "Needs", "Children", has("Action") && "School", (has("Action") || has("Where")) && "Stop"];
  return columns.filter((column) => !spare.includes(column.title));
}

export function vehiclePanel(id) {
  const { view } = state;
  const vehicle = view.vehicle.get(id);
  const heading = make("h2", {}, make("span", { className: "route" }, swatch(id)), vehicleTitle(id), Boolean(vehicle.pinned) && tag("pinned"));
  const remove = editButton("remove", `Remove ${view.words.vehicle}`, () => act("remove", { thing: "vehicle", id }));
  if (!vehicle.load) return [heading, make("p", { className: "soft" }, "It has no route."), make("div", { className: "group" }, remove)];

  const route = view.drawing.routes[vehicle.route];
  const terms = Object.entries(vehicle.terms).filter(([name]) => name in view.plan.figures && name.toLowerCase() !== view.words.vehicles);
  const pin = () => act("pin", { thing: "vehicle", id, on: !vehicle.pinned });
  const print = make("a", { className: "button", href: `/print?${new URLSearchParams({ vehicle: id })}`, target: "_blank" }, "Print");
  const most = `At most ${Math.max(...vehicle.load.amounts)}, of ${Math.max(...vehicle.load.limits)}`;
  const load = make("div", { id: "load", role: "img", ariaLabel: most });
  queueMicrotask(() => drawLoad(load, vehicle.load, lineOf(view.drawing, vehicle.route).color));
  const riders = vehicle.riders.flatMap((child, place) => [place ? ", " : "", button(child, nameOf(child), () => choose("child", child), "link")]);
  return [
    heading,
    make("dl", {}, ...figures({ ...Object.fromEntries(terms), ...("Distance" in vehicle.terms ? {} : mapped(view.drawing, route)) })),
    make("div", { className: "group" }, editButton("pin", vehicle.pinned ? "Unpin" : "Pin this route", pin), print, remove),
    make("h4", {}, `${view.words.load} `, element("small", "against the limit")),
    load,
    element("h4", "Run sheet"),
    runSheet({ ...view.drawing, columns: narrow(view.drawing.columns) }, route, vehicle.route),
    element("h4", "Children"),
    make("p", {}, ...riders),
  ];
}
