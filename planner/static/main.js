// Draws the page whenever the plan or the choice changes, and follows a search.
import { childPanel } from "./child.js";
import { setUpForms } from "./forms.js";
import { drawChoice } from "./front.js";
import { drawList, markChosen, setUpList } from "./lists.js";
import { drawCaption, drawMap, drawTiles, markMap } from "./map.js";
import { act, choose, complain, figure, figures, harm, make, other, part, receive, request, state } from "./state.js";
import { vehiclePanel } from "./vehicle.js";

const OTHERS = { start: "the starting plan", today: "today's plan" };
const POLL = 250;
let drawn = null;
let following = false;

function help({ words }) {
  const lines = [
    `Choose a child, in the list or on the map, to see what moving them to another ${words.vehicle} would do.`,
    "Pin the children and routes that must stay, and re-optimise the rest.",
    "Every edit is kept, even if the planner is closed. Save writes the checked plan beside them.",
    "Keys: / finds, arrows and Enter choose, Esc goes back to the list, Ctrl+Z undoes, Ctrl+Y redoes, Ctrl+S saves.",
  ];
  return [element("h2", "How it works"), make("ul", { className: "help" }, ...lines.map((line) => element("li", line)))];
}

function drawDetail() {
  const { chosen, view } = state;
  for (const plot of part("#detail").querySelectorAll("#load")) Plotly.purge(plot);
  const panel = chosen ? (chosen.thing === "child" ? childPanel : vehiclePanel)(chosen.id) : help(view);
  part("#detail").replaceChildren(...panel.filter(Boolean));
}

function versus({ plan, measures, words }, before) {
  const pairs = [...plan.seats].filter(([id]) => before.seats.has(id)).map(([id, now]) => [before.seats.get(id), now]);
  const count = (sign) => pairs.filter(([old, now]) => Math.sign(harm(measures[0], now.measures[0] - old.measures[0])) === sign).length;
  const moved = pairs.filter(([old, now]) => old.vehicle !== now.vehicle).length;
  const changes = `${moved} with another ${words.vehicle}, ${count(-1)} better off, ${count(1)} worse off.`;
  const faults = [
    before.waiting > 0 && `That plan leaves out ${before.waiting}.`,
    before.broken.length > 0 && `That plan breaks ${before.broken.length} rule(s), such as: ${before.broken[0]}.`,
  ];
  return [moved + count(-1) + count(1) ? `Children: ${changes}` : `No ${plan.waiting ? "seated " : ""}child's journey differs.`, ...faults].filter(Boolean).join(" ");
}

function drawSummary() {
  const { view } = state;
  if (!other()) state.against = Object.keys(view.others)[0] ?? "start";
  const options = Object.keys(view.others).map((key) => make("option", { value: key, selected: key === state.against }, OTHERS[key]));
  part("#against").replaceChildren(...options);
  part("#against").parentElement.hidden = !other();
  part("#versus").textContent = other() ? versus(view, other()) : "";
  const waiting = figures({ "Without a seat": view.plan.waiting })[0];
  waiting.className = "worse";
  part("#figures").replaceChildren(...figures(view.plan.figures, other()?.figures), view.plan.waiting ? waiting : "");
}

function drawBar() {
  const { view } = state;
  document.title = `${view.name}: planner`;
  part("#name").textContent = view.name;
  part("#title").textContent = view.title;
  part("#notice").textContent = view.notice;
  part("#error").textContent = "";
  part("#seconds").value ||= view.seconds;
  part("#save").textContent = view.saved ? "Saved" : "Save";
  for (const each of ["#optimise button", "#save", "#open", "#today", "#add"]) part(each).disabled = Boolean(view.search);
  for (const key of ["undo", "redo"]) Object.assign(part(`#${key}`), { disabled: !view[key] || Boolean(view.search), title: view[key] ?? "" });
  part("#searching").hidden = !view.search;
}

async function follow() {
  following = true;
  try {
    for (let { search } = state.view; search; { search } = await request("/api/progress")) {
      const pins = state.view.vehicles.some((each) => each.pinned) ? " beside the pinned routes" : "";
      const best = search.best === null ? "" : `; best so far${pins}: ${figure(search.best)}`;
      part("#searching progress").value = search.elapsed / search.seconds;
      part("#searching span").textContent = `Searching, ${Math.floor(Math.min(search.elapsed, search.seconds))} of ${figure(search.seconds)} s${best}`;
      await new Promise((resume) => setTimeout(resume, POLL));
    }
  } finally {
    following = false;
  }
  receive(await request("/api/view"));
}

// The element in focus may be replaced. Its successor gets the focus, or else the panel that it was in.
function keepingFocus(draw) {
  const before = document.activeElement;
  const panel = before.closest("#detail, #list");
  draw();
  if (!panel || before.isConnected) return;
  const same = [...panel.querySelectorAll("[data-key]")].find((each) => each.dataset.key === before.dataset.key);
  (same ?? part("#detail")).focus({ preventScroll: true });
}

async function draw() {
  const { view } = state;
  keepingFocus(() => [drawBar, drawSummary, drawList, drawDetail].forEach((each) => each()));
  if (view.search && !following) follow().catch(complain);
  // The words are painted first, as a large map takes a moment.
  await new Promise((resume) => setTimeout(resume));
  await drawChoice();
  const picture = JSON.stringify([view.drawing, view.plan.waiting]);
  await (picture === drawn ? markMap() : drawMap());
  drawn = picture;
  Object.assign(document.body.dataset, { version: view.version, searching: Boolean(view.search) });
}

function onKey(event) {
  const typing = event.target.matches("input, select");
  const command = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
  if (part("#new").open) return;
  if (command === "s") part("#save").click();
  else if (command === "z" && !typing) part(event.shiftKey ? "#redo" : "#undo").click();
  else if (command === "y" && !typing) part("#redo").click();
  else if (event.key === "/" && !typing) part("#find").select();
  else if (event.key === "Escape" && part("#downloads").open) part("#downloads").open = false;
  else if (event.key === "Escape" && !typing) {
    (part("#list [tabindex='0']") ?? part("#find")).focus();
    choose(null);
  } else return;
  event.preventDefault();
}

setUpList();
setUpForms();
document.addEventListener("view", draw);
document.addEventListener("keydown", onKey);
document.addEventListener("chosen", () => {
  keepingFocus(drawDetail);
  part("#detail").scrollTop = 0;
  markChosen();
  markMap();
});
for (const action of ["undo", "redo", "save"]) part(`#${action}`).addEventListener("click", () => act(action));
part("#stop").addEventListener("click", () => request("/api/stop", { method: "POST" }).catch(complain));
part("#online input").addEventListener("change", () => {
  drawCaption();
  drawTiles();
});
part("#optimise").addEventListener("submit", async (event) => {
  event.preventDefault();
  await act("optimise", { seconds: Number(part("#seconds").value) });
  part("#stop").focus();
});
part("#against").addEventListener("change", (event) => {
  state.against = event.target.value;
  [drawSummary, drawList, drawDetail].forEach((each) => each());
});
request("/api/view").then((view) => {
  if (view.others.today) state.against = "today";
  receive(view);
}, complain);
