// Which screen to show: the token, the first load, or a yard. The yard's id is kept in the URL's fragment.

import { set, state } from "../ui/store.js";
import { followYard } from "./follow.js";
import { get } from "./http.js";

const RETRY_MS = 1000;

let current = new AbortController();

/** Starts afresh, with the yard that is named, or else the one in the URL, or else the first. */
export async function start(wanted = new URLSearchParams(location.hash.slice(1)).get("yard")) {
  current.abort();
  current = new AbortController();
  const { signal } = current;
  while (!signal.aborted) {
    try {
      const [session, yards] = await Promise.all([get("access", signal), get("yards", signal)]);
      set({ session, yards, barred: null });
      const yard = yards.find(({ id }) => id === wanted) ?? yards[0];
      if (yard) await open(yard.id, signal);
      else set({ screen: "load", connection: "live", yard: null, live: null, earlier: null, trial: null, form: null });
    } catch (failure) {
      if (failure.status === 403) set({ screen: "token", barred: failure.message });
      if ([401, 403].includes(failure.status)) return "unauthorised";
      if (!signal.aborted) set({ connection: "lost" });
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

function open(id, signal) {
  history.replaceState(null, "", `#${new URLSearchParams({ yard: id })}`);
  if (id !== state.yard?.id) {
    set({ screen: "starting", yard: null, live: null, earlier: null, trial: null, form: null, train: null });
    set({ search: "", terminal: "", follow: true });
  }
  set({ connection: "connecting" });
  return followYard(id, signal);
}

export function stop() {
  current.abort();
}

/** Other yards may be founded at any time. */
export async function refreshYards() {
  const yards = await get("yards").catch(() => state.yards);
  const ids = (list) => JSON.stringify(list.map(({ id }) => id));
  if (ids(yards) !== ids(state.yards)) set({ yards });
}
