// The children with the worst off first, or the vehicles. The list is one tab stop, and arrow keys go through it.
import { button, capital, changeIn, choose, figure, harm, make, other, part, state, swatch, tag, vehicleTitle } from "./state.js";

const FIRST_ROWS = 150;
let everyone = false;

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const words = (...children) => make("td", { className: "words" }, ...children);

function open(thing, id) {
  choose(thing, id);
  part("#detail").focus();
}

function row(thing, id, ...cells) {
  const made = make("tr", { tabIndex: -1, onclick: () => open(thing, id) }, ...cells);
  Object.assign(made.dataset, { id, key: `row ${id}` });
  return made;
}

function children(view, matches) {
  const [measure] = view.measures;
  const seat = (child) => view.plan.seats.get(child.id);
  const plight = (child) => (seat(child) ? harm(measure, seat(child).measures[0]) : 1e300);
  const found = view.children.filter((child) => matches(child.id, child.name, child.detail, seat(child)?.vehicle));
  const draw = (child) => {
    const [now, before] = [seat(child), other()?.seats.get(child.id)];
    const change = now && before ? now.measures[0] - before.measures[0] : 0;
    const moved = now && before && before.vehicle !== now.vehicle;
    return row(
      "child",
      child.id,
      words(child.name || child.id, child.pinned && tag("pinned"), child.name ? element("small", child.id) : null),
      words(now ? now.vehicle : tag("no seat"), moved ? element("small", `was ${before.vehicle}`) : null),
      make("td", {}, now ? figure(now.measures[0]) : "", harm(measure, change) ? make("small", {}, changeIn(measure, change)) : null),
    );
  };
  return [["Child, worst off first", capital(view.words.vehicle), measure], found.sort((a, b) => plight(b) - plight(a)), draw];
}

function vehicles(view, matches) {
  const names = Object.keys(view.plan.figures);
  const term = names.find((name) => !["Vehicles", "Weighted sum"].includes(name));
  const draw = (each) =>
    row(
      "vehicle",
      each.id,
      words(make("span", { className: "route" }, swatch(each.id)), /^\d+$/.test(each.id) ? vehicleTitle(each.id) : each.id, each.pinned ? tag("pinned") : null),
      words(each.load ? String(each.riders.length) : "not in use"),
      element("td", each.load ? figure(each.terms[term]) : ""),
    );
  return [[capital(view.words.vehicle), "Children", term], view.vehicles.filter((each) => matches(each.id)), draw];
}

export function markChosen() {
  const rows = [...part("#list").querySelectorAll("tbody tr")];
  const current = rows.find((each) => state.chosen?.thing === state.tab && each.dataset.id === state.chosen.id);
  for (const each of rows) {
    each.tabIndex = each === (current ?? rows[0]) ? 0 : -1;
    each.ariaCurrent = each === current ? "true" : null;
  }
}

export function drawList() {
  const { view, tab } = state;
  const wanted = folded(part("#find").value).split(/\s+/);
  const matches = (...texts) => wanted.every((word) => folded(texts.join(" ")).includes(word));
  const [titles, found, draw] = (tab === "child" ? children : vehicles)(view, matches);
  const head = make("tr", {}, ...titles.map((title, place) => make("th", { scope: "col", className: place < 2 ? "words" : "" }, title)));
  const rows = found.slice(0, everyone ? undefined : FIRST_ROWS).map(draw);
  const showAll = () => {
    everyone = true;
    drawList();
    part("#list tbody").rows[FIRST_ROWS].focus();
  };
  part("#list").replaceChildren(
    found.length ? make("table", {}, make("thead", {}, head), make("tbody", {}, ...rows)) : element("p", "Nothing matches."),
    ...(rows.length < found.length ? [button("all", `Show all ${figure(found.length)}`, showAll)] : []),
  );
  markChosen();
  part("#tab-child").textContent = `Children (${figure(view.children.length)})`;
  part("#tab-vehicle").textContent = `${capital(view.words.vehicles)} (${view.vehicles.filter((each) => each.load).length})`;
  for (const thing of ["child", "vehicle"]) part(`#tab-${thing}`).ariaSelected = String(thing === tab);
  part("#add").textContent = `Add ${view.words[tab] ?? tab}…`;
}

export function setUpList() {
  for (const thing of ["child", "vehicle"]) {
    part(`#tab-${thing}`).addEventListener("click", () => {
      state.tab = thing;
      part("#find").value = "";
      drawList();
    });
  }
  part("#find").addEventListener("input", drawList);
  part("#lists").addEventListener("keydown", (event) => {
    const [own, first] = [event.target.closest("tbody tr"), part("#list tbody tr")];
    if (!own && event.target !== part("#find")) return;
    if (event.key === "Enter" || (own && event.key === " ")) (own ?? first)?.click();
    else if (event.key === "ArrowDown") (own ? own.nextElementSibling : first)?.focus();
    else if (event.key === "ArrowUp") (own?.previousElementSibling ?? part("#find")).focus();
    else return;
    event.preventDefault();
  });
}
