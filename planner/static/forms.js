// Adding a child or a vehicle, and files in and out.
import { act, choose, complain, make, part, post, request, state } from "./state.js";

function field({ key, label, kind, value, required, choices }) {
  const shared = { id: `field-${key}`, name: key, required };
  const options = [...(required ? [] : [""]), ...choices].map((choice) => make("option", { value: choice, selected: choice === value }, choice));
  const own = kind === "number" ? { type: "number", step: "any", min: 0 } : { autocomplete: "off" };
  const input = kind === "choice" ? make("select", shared, ...options) : make("input", { ...shared, ...own, value });
  return [make("label", { htmlFor: shared.id }, label), input];
}

function ask() {
  const { view, tab } = state;
  part("#new-title").textContent = `New ${view.words[tab] ?? tab}`;
  part("#new .fields").replaceChildren(...view.forms[tab].flatMap(field));
  part("#new .fault").textContent = "";
  part("#new").showModal();
}

async function add(event) {
  event.preventDefault();
  const answers = Object.fromEntries(new FormData(event.target));
  try {
    await post("add", { thing: state.tab, answers });
  } catch (error) {
    part("#new .fault").textContent = error.message;
    return;
  }
  part("#new").close();
  if (state.view[state.tab].has(answers.id?.trim())) {
    choose(state.tab, answers.id.trim());
    part("#detail").focus();
  }
}

async function download(name) {
  part("#downloads").open = false;
  const href = URL.createObjectURL(await request(`/download/${name}`));
  make("a", { href, download: `${state.view.name}-${name}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function setUpForms() {
  part("#add").addEventListener("click", ask);
  part("#new form").addEventListener("submit", add);
  part("#new [value=cancel]").addEventListener("click", () => part("#new").close());
  for (const each of document.querySelectorAll("[data-file]")) {
    each.addEventListener("click", () => download(each.dataset.file).catch(complain));
  }
  const file = part("#file");
  for (const action of ["open", "today"]) {
    part(`#${action}`).addEventListener("click", () => {
      file.value = "";
      file.onchange = () => {
        if (action === "today") state.against = action;
        act(action, file.files[0]);
      };
      file.click();
    });
  }
}
