// A page for each driver, or for the one that the address names.
import { request } from "./state.js";

const view = await request("/api/view");
const wanted = new URLSearchParams(location.search).get("vehicle");
for (const { id, route } of view.vehicles.filter((each) => each.load && [null, each.id].includes(wanted))) {
  const sheet = runSheet(view.drawing, view.drawing.routes[route], route);
  sheet.prepend(element("h2", view.name));
  if (view.plan.waiting) sheet.prepend(element("strong", `Not final: ${view.plan.waiting} without a seat.`));
  sheet.append(element("p", view.basis));
  sheet.dataset.vehicle = id;
  document.body.append(sheet);
}
document.querySelector("button").addEventListener("click", () => print());
