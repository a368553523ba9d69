// The Gantt chart: which rows it has, and where it looks.

import { fill, h } from "../ui/dom.js";
import { set, shown, state, watch } from "../ui/store.js";
import { placeRows } from "./by-place.js";
import { trainRows } from "./by-train.js";
import { listenToKeys } from "./cursor.js";
import { listenToPointers } from "./gestures.js";
import { Sheet } from "./sheet.js";
import { mountToolbar } from "./toolbar.js";

const SETTLE_MS = 150;
const SCENE = ["screen", "yard", "live", "earlier", "trial", "view", "search", "terminal", "train"];

let browsing = false; // whether the user has scrolled the rows since following began

export function mountChart(element, toolbar, empty) {
  const sheet = new Sheet(element);
  const zoom = (factor, about) => {
    sheet.zoomBy(factor, about);
    if (state.follow) sheet.goToTime(sheet.scene.plan.today);
  };
  mountToolbar(toolbar, zoom);
  listenToPointers(sheet, zoom);
  listenToKeys(sheet);

  function draw(keys) {
    if (state.screen !== "yard" || !shown()) return;
    const turned = sheet.scene?.view !== state.view || sheet.scene.yard.id !== state.yard.id;
    const wasFiltered = keys.has("search") || keys.has("terminal");
    if (!sheet.scene || SCENE.some((key) => keys.has(key))) build(sheet, empty);
    if (keys.has("reveal")) reveal(sheet, state.reveal);
    else if (state.follow) follow(sheet, turned || wasFiltered || keys.has("follow"));
    else if (turned || wasFiltered) findRows(sheet);
  }
  watch([...SCENE, "follow", "reveal"], draw);
  new ResizeObserver(() => draw(new Set(["screen"]))).observe(element);
  keepTrainsInView(sheet);
}

function build(sheet, empty) {
  const { plan, before } = shown();
  const { yard, view, search, terminal, train } = state;
  const trains = terminal ? plan.trains.filter((one) => one.terminal === terminal) : plan.trains;
  const scene = { yard, view, search, train, plan, before, trains };
  const byTrain = view === "trains";
  fill(sheet.corner, byTrain ? [h("span", null, "Train"), h("span", null, "Terminal, time")] : "Resource or track");
  sheet.show(scene, byTrain ? trainRows(scene) : placeRows(scene));
  sheet.element.dataset.revision = state.trial ? "preview" : plan.revision; // a preview has the next number already
  empty.hidden = sheet.rows.length > 0;
  empty.textContent = plan.trains.length ? "No train matches." : "This plan has no trains.";
}

/** Keeps now in view. The rows are left where the user scrolled them, unless that would show no train. */
function follow(sheet, afresh) {
  sheet.goToTime(sheet.scene.plan.today);
  if (afresh) browsing = false;
  if (!browsing || !anyTrainInView(sheet)) findRows(sheet);
}

function anyTrainInView(sheet) {
  const [from, until] = sheet.span;
  return sheet.rowsInView.some(({ train }) => !train || (train.end >= from && train.start <= until));
}

function findRows(sheet) {
  const [from] = sheet.span;
  const row = sheet.rows.find(({ train }) => train?.end >= from);
  if (row) sheet.goToRow(row);
}

function reveal(sheet, { train: id, time }) {
  const train = sheet.scene.plan.byId.get(id);
  if (!train) return time && sheet.reveal(null, time);
  const holds = (row) => row.marks(0, 0).some((mark) => mark.train === train);
  const row = sheet.rows.find((one) => (one.train ? one.train === train : holds(one)));
  sheet.reveal(row, time ?? train.start, time ?? train.end);
}

/** Trains lie along a diagonal. When a scroll along one axis has left it, the other axis catches up. */
function keepTrainsInView(sheet) {
  let timer;
  sheet.element.addEventListener("scroll", () => {
    const { sideways, down } = sheet.takeUsersScroll();
    if (sideways) set({ follow: false });
    if (down) browsing = true;
    if (!sideways && !down) return;
    clearTimeout(timer);
    timer = setTimeout(() => {
      const [first] = sheet.rowsInView;
      if (!first || anyTrainInView(sheet)) return;
      if (sideways) return findRows(sheet);
      set({ follow: false });
      sheet.goToTime(first.train.start);
    }, SETTLE_MS);
  });
}
