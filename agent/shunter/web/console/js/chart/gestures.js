// Mouse and touch on the chart: choose, pan, zoom, and drag a step to pin it.

import { openForm } from "../ui/actions.js";
import { h } from "../ui/dom.js";
import { maySend, set, state } from "../ui/store.js";
import { MINUTE } from "../yard/zone.js";

const SLACK_PX = 4;

/** Whether a mark may be dragged: a move that has not begun, in the plan in force or a preview of it. */
export const movable = (mark) => maySend("pin") && !state.earlier && mark?.stage === "planned" && inForce(mark);

const inForce = (mark) => state.live.plan.byId.has(mark.train.id);
const trackable = (mark) =>
  maySend("pin") && !state.earlier && state.view === "places" && mark?.kind === "wait" && inForce(mark);

export function proposePin(mark, values) {
  set({ follow: false });
  openForm(values.move ? "pin" : "pin_track", { train: mark.train.id, ...values }, { preview: true });
}

export function listenToPointers(sheet, zoom) {
  const { element } = sheet;
  const fromLanes = (clientX) => clientX - sheet.corner.getBoundingClientRect().right;
  let press = null;

  element.addEventListener("pointerdown", (event) => {
    if (event.button || !event.isPrimary || event.target === element) return;
    const target = event.target.closest(".mark");
    const train = target?.mark.train ?? event.target.closest(".row")?.row.train;
    // A finger on the chart scrolls it, so it drags only the train that is chosen.
    const grips = event.pointerType === "mouse" || (train && train.id === state.train);
    let gesture = event.pointerType === "mouse" ? pan : null;
    if (grips && movable(target?.mark)) gesture = dragInTime;
    else if (grips && trackable(target?.mark)) gesture = dragToTrack;
    press = { x: event.clientX, y: event.clientY, train, target, gesture, box: target?.getBoundingClientRect() };
  });
  element.addEventListener("pointermove", (event) => {
    const mark = event.target.closest(".mark")?.mark;
    if (!press) element.title = mark?.title() ?? "";
    if (!press || !event.isPrimary) return;
    const [dx, dy] = [event.clientX - press.x, event.clientY - press.y];
    if (!press.drag && press.gesture && Math.hypot(dx, dy) > SLACK_PX) {
      element.setPointerCapture(event.pointerId);
      press.drag = press.gesture(sheet, press);
    }
    press.drag?.move(dx, dy, event);
  });
  const release = (dropped) => {
    if (press?.drag) press.drag.end(dropped);
    else if (press && dropped && !state.form) set({ train: press.train?.id ?? null });
    press = null;
  };
  element.addEventListener("pointerup", () => release(true));
  addEventListener("pointerup", () => release(false));
  addEventListener("pointercancel", () => release(false));
  addEventListener("keydown", (event) => event.key === "Escape" && release(false));

  element.addEventListener(
    "wheel",
    (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      zoom(Math.exp(-Math.max(-30, Math.min(30, event.deltaY)) / 100), fromLanes(event.clientX));
    },
    { passive: false },
  );

  let spread = null;
  const pinch = ({ touches: [a, b] }) => {
    const now = b ? Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) : null;
    if (spread && now) zoom(now / spread, fromLanes((a.clientX + b.clientX) / 2));
    spread = now;
  };
  for (const type of ["touchstart", "touchmove", "touchend"]) element.addEventListener(type, pinch, { passive: true });
}

function pan({ element }) {
  let [x, y] = [0, 0];
  element.classList.add("panning");
  return {
    move(dx, dy) {
      element.scrollBy(x - dx, y - dy);
      [x, y] = [dx, dy];
    },
    end: () => element.classList.remove("panning"),
  };
}

/** An outline that follows the pointer. It lies outside the rows, which a new revision may redraw meanwhile. */
function outline({ left, top, width, height }) {
  const caption = h("span");
  const style = { left: `${left}px`, top: `${top}px`, width: `${width}px`, height: `${height}px` };
  const element = document.body.appendChild(h("div.dragged", { style }, caption));
  return {
    place(dx, dy, text) {
      element.style.translate = `${dx}px ${dy}px`;
      caption.textContent = text;
    },
    remove: () => element.remove(),
  };
}

function dragInTime(sheet, { target: { mark }, box }) {
  const { layout, zone } = state.yard;
  const slot = layout.slot_minutes * MINUTE;
  const shape = outline(box);
  let start = mark.start;
  return {
    move(dx) {
      start = mark.start + Math.round(dx / sheet.pixels(slot)) * slot;
      shape.place(sheet.pixels(start - mark.start), 0, zone.spoken(start, mark.start));
    },
    end(dropped) {
      shape.remove();
      if (dropped && start !== mark.start) proposePin(mark, { move: mark.step.move, start });
    },
  };
}

function dragToTrack(_sheet, { target: { mark }, box }) {
  const { area } = mark.step;
  const shape = outline(box);
  let { track } = mark.step;
  return {
    move(_dx, dy, event) {
      const row = document.elementFromPoint(event.clientX, event.clientY)?.closest(".row")?.row;
      if (row?.area === area) track = row.track;
      shape.place(0, dy, track ?? "");
    },
    end(dropped) {
      shape.remove();
      if (dropped && track !== mark.step.track) proposePin(mark, { area, track });
    },
  };
}
