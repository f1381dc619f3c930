// What the server last said, what the planner is looking at, and how figures are written.

export const state = { view: null, tab: "child", chosen: null, against: "start" };
export const part = (selector) => document.querySelector(selector);

export async function request(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error("The planner does not answer. Run the same command again; your edits are kept.");
  });
  if (!response.ok) throw Object.assign(new Error((await response.json()).error), { status: response.status });
  return url.startsWith("/download") ? response.blob() : response.json();
}

export function announce(name, detail) {
  document.dispatchEvent(new CustomEvent(name, { detail }));
}

export function receive(view) {
  const seats = (plan) => new Map(plan.riders.map(([child, vehicle, ...measures]) => [child, { vehicle, measures }]));
  for (const plan of [view.plan, ...Object.values(view.others)]) plan.seats = seats(plan);
  view.child = new Map(view.children.map((child) => [child.id, child]));
  view.vehicle = new Map(view.vehicles.map((vehicle) => [vehicle.id, vehicle]));
  if (state.chosen && !view[state.chosen.thing].has(state.chosen.id)) state.chosen = null;
  state.view = view;
  announce("view");
}

let queue = Promise.resolve();

// One after another, as each names the version that the one before made. The body is JSON, or a file.
export function post(action, body = {}) {
  const send = async () => {
    const file = body instanceof File;
    const query = new URLSearchParams({ version: state.view.version, name: file ? body.name : "" });
    const sent = file ? { body } : { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
    try {
      receive(await request(`/api/${action}?${query}`, { method: "POST", ...sent }));
    } catch (error) {
      if (error.status === 409) receive(await request("/api/view"));
      throw error;
    }
  };
  return (queue = queue.then(send, send));
}

export function complain(error) {
  part("#error").textContent = error.message;
  part("#notice").textContent = "";
}

export const act = (action, body) => post(action, body).catch(complain);

export function choose(thing, id) {
  state.chosen = thing && { thing, id };
  announce("chosen");
}

export const other = () => state.view.others[state.against];
export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const nameOf = (id) => state.view.child.get(id)?.name || id;
export const vehicleTitle = (id) => `${capital(state.view.words.vehicle)} ${id}`;

export function figure(value) {
  const size = Math.abs(value);
  return (Math.abs(value) < 0.005 ? 0 : value).toLocaleString("en", { maximumFractionDigits: size < 1 ? 2 : 1 });
}

// Above 0 if a change in the named figure is for the worse.
export function harm(name, change) {
  return Math.abs(change) < 0.005 ? 0 : state.view.more_is_better.includes(name) ? -change : change;
}

export function make(tag, properties, ...children) {
  return Object.assign(element(tag, "", ...children.filter((child) => child !== null && child !== false)), properties);
}

export function changeIn(name, change) {
  const bad = harm(name, change);
  const text = bad ? `${change > 0 ? "+" : "−"}${figure(Math.abs(change))}` : "±0";
  return make("span", { className: bad > 0 ? "worse" : bad ? "better" : "", title: bad > 0 ? "worse" : bad ? "better" : "" }, text);
}

export function figures(values, before) {
  return Object.entries(values).map(([name, value]) => {
    const changed = before?.[name] !== undefined && harm(name, value - before[name]) !== 0;
    const shown = make("dd", {}, typeof value === "number" ? figure(value) : value, " ", changed && changeIn(name, value - before[name]));
    return make("div", {}, element("dt", name), shown);
  });
}

export const tag = (text) => make("span", { className: "tag" }, text);

// `key` lets the focus find the button again after the page is redrawn.
export function button(key, text, onclick, className = "") {
  const made = make("button", { onclick, className }, text);
  made.dataset.key = key;
  return made;
}

export function editButton(...parts) {
  return Object.assign(button(...parts), { disabled: Boolean(state.view.search) });
}

// A route's line and number as the map has them.
export function swatch(id) {
  const { route } = state.view.vehicle.get(id) ?? {};
  if (route === undefined) return null;
  const { color, dash } = lineOf(state.view.drawing, route);
  const node = (name, attributes, ...children) => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", name);
    for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
    made.append(...children);
    return made;
  };
  return node(
    "svg",
    { width: 48, height: 18, "aria-hidden": true },
    node("line", { x1: 0, x2: 32, y1: 9, y2: 9, stroke: color, "stroke-width": 2.5, "stroke-dasharray": dash === "solid" ? "none" : dash }),
    node("circle", { cx: 39, cy: 9, r: 9, fill: color }),
    node("text", { x: 39, y: 12.5, fill: "white", "font-size": 10, "text-anchor": "middle" }, String(route + 1)),
  );
}
