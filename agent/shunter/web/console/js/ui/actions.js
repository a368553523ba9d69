// What can be asked for from more than one part of the page.

import { set, shown, state } from "./store.js";

/** Chooses a train and brings it into view, at `time` if one is given. */
export function showTrain(id, time = null) {
  const train = shown()?.plan.byId.get(id);
  const filteredOut = train && state.terminal && state.terminal !== train.terminal;
  if (!state.form) set({ train: id });
  set({ reveal: { train: id, time }, follow: false, terminal: filteredOut ? "" : state.terminal });
}

export function showTime(time) {
  set({ reveal: { time }, follow: false });
}

/** Opens a form. Events are about the plan in force, so that is what the chart goes back to. */
export function openForm(type, values = {}, { preview = false } = {}) {
  set({ form: { type, values, preview }, train: values.train ?? null, earlier: null, trial: null });
}

export function closeForm() {
  set({ form: null, trial: null });
}

export function notify(text) {
  set({ notice: { text } });
}
