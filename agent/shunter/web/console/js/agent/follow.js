// Keeps the state in step with one yard: catches up, listens, and after any break catches up again.

import { notify } from "../ui/actions.js";
import { set, state } from "../ui/store.js";
import { readPlan, readSummary } from "../yard/plan.js";
import { MINUTE, Zone } from "../yard/zone.js";
import { Failure, get, yardPath } from "./http.js";
import { subscribe } from "./stream.js";

const KEPT_REVISIONS = 100;
const RETRY_MS = 1000;
const CATCH_UP_MS = 15_000;

let skew = 0; // of the agent's clock against the browser's, which may be anything

export const agentTime = () => Date.now() + skew;

/** Follows until the signal aborts, or the agent no longer has the yard or takes the token. */
export async function followYard(id, signal) {
  while (!signal.aborted) {
    try {
      await catchUp(id, signal);
      await listen(id, signal);
    } catch (failure) {
      if ([401, 403, 404].includes(failure.status)) return;
      if (!(failure instanceof Failure) && !signal.aborted) reportError(failure);
    }
    if (signal.aborted) return;
    set({ connection: "lost" });
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

async function catchUp(id, stop) {
  const signal = AbortSignal.any([stop, AbortSignal.timeout(CATCH_UP_MS)]);
  const [session, yards] = await Promise.all([get("access", signal), get("yards", signal)]);
  skew = Date.parse(session.now) - Date.now();
  const live = await fetchRevision(id, null, signal);
  const [yard, revisions] = await Promise.all([fetchYard(id, signal), get(yardPath(id, "/revisions"), signal)]);
  signal.throwIfAborted();
  const upToLive = revisions.filter(({ revision }) => revision <= live.plan.revision).map(readSummary);
  set({ screen: "yard", session, yards, yard, revisions: upToLive });
  set({ live: { ...live, plan: atPresent(live.plan) } });
}

async function listen(id, signal) {
  for await (const data of subscribe(yardPath(id, "/plans"), state.live.plan.revision, signal)) {
    signal.throwIfAborted();
    set({ connection: "live", heardAt: agentTime() });
    if (data === null) continue;
    performance.clearMarks();
    performance.mark("revision arrived");
    const json = JSON.parse(data);
    const reloaded = json.events.length < json.caused_by.length || json.events.some(({ type }) => type === "load");
    if (reloaded || json.revision !== state.live.plan.revision + 1) {
      await catchUp(id, signal);
      return listen(id, signal);
    }
    set({
      live: { plan: atPresent(readPlan(json)), before: state.live.plan },
      revisions: [readSummary(json), ...state.revisions].slice(0, KEPT_REVISIONS),
    });
  }
}

async function fetchYard(id, signal) {
  const { layout } = await get(yardPath(id), signal);
  return { id, layout, zone: new Zone(layout.timezone) };
}

async function fetchRevision(id, revision, signal) {
  const query = (number) => yardPath(id, number === null ? "/plan" : `/plan?revision=${number}`);
  const plan = readPlan(await get(query(revision), signal));
  const forgotten = (failure) => (failure.status === 404 ? null : Promise.reject(failure));
  const before = plan.revision ? await get(query(plan.revision - 1), signal).then(readPlan, forgotten) : null;
  return { plan, before };
}

let picks = 0;

/** Shows an earlier revision, or with null the plan in force. */
export async function pickRevision(revision) {
  const pick = ++picks;
  if (revision === null || revision === state.live.plan.revision) return set({ earlier: null });
  const { id } = state.yard;
  try {
    const earlier = await fetchRevision(id, revision);
    if (pick === picks && id === state.yard?.id) set({ earlier, form: null, trial: null });
  } catch (failure) {
    notify(`Revision ${revision} cannot be shown. ${failure.message}`);
  }
}

/** Under a wall clock, time passes between revisions too. */
function atPresent(plan) {
  if (state.session.clock !== "wall") return plan;
  const clock = Math.floor(agentTime() / MINUTE) * MINUTE;
  const present = Math.max(plan.now ?? 0, clock);
  return clock === plan.clock ? plan : { ...plan, clock, present, today: clock };
}

setInterval(() => {
  const plan = state.live && atPresent(state.live.plan);
  if (plan && plan !== state.live.plan) set({ live: { ...state.live, plan } });
}, 1000);
