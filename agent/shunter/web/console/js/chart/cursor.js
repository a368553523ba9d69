// The keyboard on the chart. Focus stays on the sheet, whose rows come and go; a cursor walks over the marks.

import { announce } from "../ui/dom.js";
import { set, state } from "../ui/store.js";
import { MINUTE } from "../yard/zone.js";
import { movable, proposePin } from "./gestures.js";

const same = (a, b) =>
  a.kind === b.kind &&
  a.work?.start === b.work?.start &&
  a.train?.id === b.train?.id &&
  a.step?.move === b.step?.move &&
  a.step?.area === b.step?.area;

export function listenToKeys(sheet) {
  let cursor = null; // { key, mark }
  const stops = (row) =>
    row
      .marks(0, 0)
      .filter((mark) => mark.train || mark.work)
      .sort((a, b) => a.start - b.start);

  function put(row, mark) {
    cursor = { key: row.key, mark };
    set({ follow: false });
    sheet.reveal(row, mark.start, mark.end);
    sheet.onpaint();
    announce(mark.title());
  }

  function enter(rows, time) {
    const row = rows.find((one) => stops(one).length);
    const distance = (mark) => Math.abs(mark.start - time);
    if (row) put(row, stops(row).sort((a, b) => distance(a) - distance(b))[0]);
  }

  sheet.onpaint = () => {
    if (!cursor) return;
    sheet.element.querySelector(".cursor")?.classList.remove("cursor");
    const marks = sheet.elementOf(sheet.rows.find((row) => row.key === cursor.key))?.querySelectorAll(".mark") ?? [];
    [...marks].find(({ mark }) => (mark.train || mark.work) && same(mark, cursor.mark))?.classList.add("cursor");
  };

  sheet.element.addEventListener("keydown", (event) => {
    if (!(event.key.startsWith("Arrow") || event.key === "Enter") || event.altKey) return;
    event.preventDefault();
    const at = sheet.rows.findIndex((row) => row.key === cursor?.key);
    const marks = at < 0 ? [] : stops(sheet.rows[at]);
    const index = marks.findIndex((one) => same(one, cursor.mark));
    const mark = marks[index];
    const sideways = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!mark) enter([...sheet.rowsInView, ...sheet.rows], sheet.scene.plan.today);
    else if (event.key === "Enter") set({ train: mark.train?.id ?? null, form: null, trial: null });
    else if (event.key === "ArrowDown") enter(sheet.rows.slice(at + 1), mark.start);
    else if (event.key === "ArrowUp") enter(sheet.rows.slice(0, at).reverse(), mark.start);
    else if (!event.shiftKey) put(sheet.rows[at], marks[index + sideways] ?? mark);
    else if (movable(mark)) {
      const start = mark.start + sideways * state.yard.layout.slot_minutes * MINUTE;
      proposePin(mark, { move: mark.step.move, start });
    }
  });
}
