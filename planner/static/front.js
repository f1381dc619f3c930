// The plans that trade cost against familiarity, to choose among.
import { act, figure, make, part, state } from "./state.js";

let listening = false;

export async function drawChoice() {
  const { front, plan, search, drawing } = state.view;
  part("#choice").hidden = !front.length;
  if (!front.length) return;
  const describe = ({ figures }, row) =>
    `Plan ${row + 1}: cost ${figure(figures.Cost)}, familiarity ${figure(figures.Familiarity)}, ${figures.Buses} buses`;
  const own = make("option", { value: "", disabled: true, selected: true }, "Your own plan");
  const options = front.map((each, row) => make("option", { value: row + 1, selected: each.shown }, describe(each, row)));
  part("#plans").replaceChildren(...(front.some((each) => each.shown) ? [] : [own]), ...options);
  part("#plans").disabled = Boolean(search);

  const points = (plans) => ({ x: plans.map((each) => each.figures.Cost), y: plans.map((each) => each.figures.Familiarity) });
  const line = { shape: "hv", color: drawing.faint, width: 1 };
  const traces = [
    { ...points(front), mode: "lines+markers", line, marker: { color: drawing.colours[0], size: 7 }, hovertext: front.map(describe), hoverinfo: "text" },
    { ...points([plan]), mode: "markers", marker: { symbol: "circle-open", size: 16, color: "black", line: { width: 2 } }, hoverinfo: "skip" },
  ];
  const axis = (text) => ({ title: { text, standoff: 2 }, fixedrange: true, zeroline: false });
  const font = { family: "system-ui, sans-serif", size: 11 };
  const layout = { margin: { l: 50, r: 10, t: 6, b: 34 }, font, xaxis: axis("Cost"), yaxis: axis("Familiarity"), showlegend: false, hovermode: "closest" };
  await Plotly.react(part("#front"), traces, layout, { responsive: true, displayModeBar: false });
  if (!listening) {
    listening = true;
    part("#front").on("plotly_click", (click) => act("choose", { plan: click.points[0].pointIndex + 1 }));
    part("#plans").addEventListener("change", (event) => act("choose", { plan: Number(event.target.value) }).then(drawChoice));
  }
}
