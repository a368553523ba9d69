// What the console knows, in one place. Views watch the keys that they draw from.

const LONGEST_CLICK_MS = 400;

export const state = {
  screen: null, // then "starting", "token", "load", "yard"
  session: null, // what the agent says of itself and of this token
  barred: null, // why the agent turns away somebody who has signed on
  yards: [],
  yard: null, // its id, layout and zone
  connection: "connecting", // or "live", "lost"
  heardAt: null,
  live: null, // the plan in force and the one before it, as { plan, before }
  earlier: null, // likewise, while an earlier revision is picked
  trial: null, // likewise, while a what-if plan is previewed
  revisions: [], // newest first, without their trains
  view: "trains", // or "places"
  search: "",
  terminal: "",
  follow: true,
  train: null, // the id of the chosen train
  reveal: null, // { train, time } to bring into view
  form: null, // { type, values } of the form that is open
  notice: null,
};

/** The plan that the chart shows, and the one that it is compared with. */
export const shown = () => state.trial ?? state.earlier ?? state.live;

// The agent decides what a user may do. These only keep the console from offering what it would refuse.
export const mayReport = () => Boolean(state.session?.write);
export const forTerminal = () => state.session?.user.role === "terminal";

/** Whether the user may send an event of this type at all, or else about this train. A slot is for an extra train. */
export function maySend(type, train = null) {
  const { events = [], terminals } = state.session?.user ?? {};
  if (!events.includes(type === "slots" ? "extraordinary" : type)) return false;
  if (!train || !forTerminal()) return true;
  return terminals.includes(train.terminal) && (type !== "duration" || Boolean(train.after));
}

export const sentHere = new Map(); // the sender of each event that this page has sent, by its id: a plan names none

/** A terminal's user may take back only their own events. */
export function mayWithdraw(sender) {
  const { name, via } = state.session?.user ?? {};
  return maySend("withdrawal") && (!forTerminal() || (sender?.name === name && sender.via === via));
}

const watchers = [];
let changed = new Set();
let scheduled = false;
let pressedAt = -Infinity;

export function watch(keys, draw) {
  watchers.push({ keys, draw });
}

/** Changes the state now, and redraws once, at the next frame. */
export function set(changes) {
  for (const [key, value] of Object.entries(changes)) {
    if (state[key] !== value) changed.add(key);
    state[key] = value;
  }
  schedule();
}

function schedule() {
  if (scheduled || !changed.size) return;
  scheduled = true;
  requestAnimationFrame(redraw);
}

function redraw() {
  scheduled = false;
  // A button that is replaced between press and release never gets its click.
  if (performance.now() - pressedAt < LONGEST_CLICK_MS) return schedule();
  const keys = changed;
  changed = new Set();
  for (const watcher of watchers) if (watcher.keys.some((key) => keys.has(key))) watcher.draw(keys);
}

for (const type of ["pointerdown", "pointerup", "pointercancel"]) {
  addEventListener(type, () => (pressedAt = type === "pointerdown" ? performance.now() : -Infinity), true);
}
