// One child, and what each move would do.
import { highlight } from "./map.js";
import { act, button, changeIn, choose, complain, editButton, figure, figures, harm, make, nameOf, other, request, state, swatch, tag, vehicleTitle } from "./state.js";

const FIRST_OPTIONS = 5;

// Its content is made when it is first opened.
function folded(title, content) {
  const made = make("details", {}, element("summary", title));
  made.addEventListener("toggle", () => made.append(content()), { once: true });
  return made;
}

// A measure's name may end in its unit, after a comma.
const titleIn = (name) => name.split(", ")[0];
const unitIn = (name) => (name.includes(", ") ? ` ${name.split(", ")[1]}` : "");

function shift(label, name, before, after) {
  const change = before === null ? [] : [" (", changeIn(name, after - before), ")"];
  return [`${label}: ${before === null ? "" : `${figure(before)} → `}${figure(after)}${unitIn(name)}`, ...change];
}

function onOthers(effects) {
  const [measure] = state.view.measures;
  if (!effects.length) return make("p", { className: "soft" }, "No other child is affected.");
  const harms = ([, before, after]) => harm(measure, after - (before ?? after));
  const count = (sign) => effects.filter((each) => Math.sign(harms(each)) === sign).length;
  const lines = () => effects.sort((a, b) => harms(b) - harms(a)).map(([rider, ...both]) => make("li", {}, ...shift(nameOf(rider), measure, ...both)));
  return folded(`Other children: ${count(-1)} better off, ${count(1)} worse off`, () => make("ul", {}, ...lines()));
}

// The checker's words, without the vehicle that heads the card and without needless decimals.
function shortened(rule, vehicle) {
  const bare = rule.replace(`bus ${vehicle}: `, "").replace(`vehicle ${vehicle}: `, "");
  const round = (text) => Number(Number(text).toFixed(1));
  const numbers = bare.match(/(?<= )\d+(\.\d+)?(?=[ ,]|$)/g) ?? [];
  const distinct = new Set(numbers.map(round)).size === new Set(numbers).size;
  return distinct ? bare.replace(/(?<= )\d+\.\d{3,}(?=[ ,]|$)/g, round) : bare;
}

function card(child, { vehicle, broken, figures: changes, effects, own }) {
  const { view } = state;
  const idle = vehicle !== null && !view.vehicle.get(vehicle).load;
  const title = vehicle === null ? "No seat for now" : vehicleTitle(vehicle);
  const head = make("strong", {}, make("span", { className: "route" }, swatch(vehicle)), title, idle && tag("not in use"));
  const show = () => highlight(vehicle);
  const made = make("li", { className: "option", onmouseenter: show, onmouseleave: () => highlight() }, head);
  made.addEventListener("focusin", show);
  made.dataset.vehicle = vehicle ?? "";
  if (broken.length) {
    const more = broken.length > 2 ? ` And ${broken.length - 2} more.` : "";
    const rules = broken.slice(0, 2).map((rule) => shortened(rule, vehicle));
    made.classList.add("impossible");
    made.append(make("p", { className: "fault" }, `Not possible: ${rules.join("; ")}.${more}`));
    return made;
  }
  const move = editButton("move", vehicle === null ? "Take off" : "Move here", () => act("move", { child, vehicle }));
  move.ariaLabel = `${move.textContent}: ${title}`;
  const shown = Object.entries(changes).filter(([name, change], place) => !place || harm(name, change));
  const term = ([name, change]) => make("span", { className: "term" }, `${titleIn(name)} `, changeIn(name, change), unitIn(name));
  const before = (place) => view.plan.seats.get(child)?.measures[place] ?? null;
  const mine = (name, place) => make("p", {}, ...shift(`${titleIn(name)} for ${nameOf(child)}`, name, before(place), own[place]));
  made.prepend(move);
  made.append(
    make("p", {}, ...shown.flatMap((each, place) => [place ? " · " : "", term(each)])),
    ...view.measures.slice(0, own.length).flatMap((name, place) => (place && own[place] === before(place) ? [] : [mine(name, place)])),
    onOthers(effects),
  );
  return made;
}

async function listOptions(child, target) {
  const { version, options } = await request(`/api/options?${new URLSearchParams({ child })}`);
  if (!target.isConnected) return;
  if (version !== state.view.version) throw new Error("The plan was changed in another window. Reload this page.");
  const moves = options.filter((each) => each.vehicle !== null);
  const [possible, impossible] = [moves.filter((each) => !each.broken.length), moves.filter((each) => each.broken.length)];
  const list = (some) => make("ul", {}, ...some.map((each) => card(child, each)));
  const more = (title, some) => some.length > 0 && folded(`${title} (${some.length})`, () => list(some));
  const advice = "There is no room elsewhere as things stand. To swap two children, take one off first.";
  const parts = [
    possible.length ? list(possible.slice(0, FIRST_OPTIONS)) : make("p", { className: "soft" }, advice),
    more("More options", possible.slice(FIRST_OPTIONS)),
    list(options.filter((each) => each.vehicle === null)),
    list(impossible.slice(0, FIRST_OPTIONS)),
    more("More that are not possible", impossible.slice(FIRST_OPTIONS)),
  ];
  target.replaceChildren(...parts.filter(Boolean));
  target.ariaBusy = "false";
}

export function childPanel(id) {
  const { view } = state;
  const [child, seat, before] = [view.child.get(id), view.plan.seats.get(id), other()?.seats.get(id)];
  const named = (each) => each && Object.fromEntries(view.measures.map((name, place) => [name, each.measures[place]]));
  const options = make("div", { id: "options", ariaBusy: "true" });
  listOptions(id, options).catch(complain);
  const pin = () => act("pin", { thing: "child", id, on: !child.pinned });
  const vehicle = seat && button("vehicle", vehicleTitle(seat.vehicle), () => choose("vehicle", seat.vehicle), "link");
  return [
    make("h2", {}, child.name || id, child.pinned && tag("pinned"), !seat && tag("no seat")),
    make("p", { className: "soft" }, [child.name && id, child.detail].filter(Boolean).join(" · ")),
    seat ? make("p", { className: "route" }, swatch(seat.vehicle), vehicle) : null,
    seat ? make("dl", {}, ...figures(named(seat), named(before))) : null,
    make(
      "div",
      { className: "group" },
      seat ? editButton("pin", child.pinned ? "Unpin" : `Pin to this ${view.words.vehicle}`, pin) : null,
      editButton("remove", "Remove child", () => act("remove", { thing: "child", id })),
    ),
    element("h4", seat ? "Move, best first" : "Find a seat, best first"),
    options,
  ];
}
