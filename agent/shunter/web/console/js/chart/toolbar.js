import { showTrain } from "../ui/actions.js";
import { button, fill, h, options } from "../ui/dom.js";
import { icon, iconButton } from "../ui/icons.js";
import { set, shown, state, watch } from "../ui/store.js";
import { matches } from "../yard/plan.js";

const STEP = 1.5;

export function mountToolbar(element, zoom) {
  const views = {
    trains: button("Trains", () => set({ view: "trains" })),
    places: button("Tracks and resources", () => set({ view: "places" })),
  };
  const search = h("input.search", {
    type: "search",
    placeholder: "Find a train",
    "aria-label": "Find a train",
    oninput: () => find(search.value),
    onkeydown: (event) => event.key === "Enter" && found(search.value) && showTrain(found(search.value).id),
  });
  const terminal = h("select", {
    "aria-label": "Filter by terminal",
    onchange: () => set({ terminal: terminal.value }),
  });
  const follow = button([icon("follow"), "Follow now"], () => set({ follow: !state.follow }));
  fill(
    element,
    h("div.joined", { role: "group", "aria-label": "Rows" }, Object.values(views)),
    search,
    terminal,
    h("span.spacer"),
    h(
      "div.joined",
      null,
      iconButton("minus", "Zoom out", () => zoom(1 / STEP)),
      iconButton("plus", "Zoom in", () => zoom(STEP)),
    ),
    follow,
  );

  watch(["yard", "terminal"], () => {
    const names = Object.keys(state.yard?.layout.terminals ?? {}).map((name) => [name, `Terminal ${name}`]);
    fill(terminal, options([["", "All terminals"], ...names], state.terminal));
  });
  watch(["screen", "view", "follow", "search"], () => {
    for (const [view, choice] of Object.entries(views)) choice.setAttribute("aria-pressed", view === state.view);
    follow.setAttribute("aria-pressed", state.follow);
    if (search.value !== state.search) search.value = state.search;
  });

  const keys = {
    "/": () => search.focus(),
    "+": () => zoom(STEP),
    "=": () => zoom(STEP),
    "-": () => zoom(1 / STEP),
    n: () => set({ follow: true }),
    v: () => set({ view: state.view === "trains" ? "places" : "trains" }),
  };
  addEventListener("keydown", (event) => {
    if (state.screen !== "yard" || event.ctrlKey || event.metaKey || event.altKey || !keys[event.key]) return;
    if (event.target.closest("input, select, dialog")) return;
    event.preventDefault();
    keys[event.key]();
  });
}

function found(search) {
  const trains = shown().plan.trains.filter((train) => matches(train, search));
  const within = trains.filter((train) => !state.terminal || train.terminal === state.terminal);
  return within.find((train) => train.id === search.trim()) ?? within[0];
}

function find(search) {
  const train = search.trim() && found(search);
  set({ search });
  if (train) set({ reveal: { train: train.id }, follow: false });
}
