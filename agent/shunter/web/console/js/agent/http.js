// Requests to the agent that served this page. The token travels in a header, never in a URL.

import { set } from "../ui/store.js";

const TOKEN = "shunter.token";
const PATIENCE_MS = 120_000; // a yard's first plan may take half a minute

/** What the agent answered in place of a result. `status` is 0 if it did not answer. */
export class Failure extends Error {
  constructor(message, status = 0, field = null) {
    super(message);
    Object.assign(this, { status, field });
  }
}

export const token = () => sessionStorage.getItem(TOKEN) ?? localStorage.getItem(TOKEN);

export function keepToken(value, lasting) {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(TOKEN);
  if (value) (lasting ? localStorage : sessionStorage).setItem(TOKEN, value);
}

export async function request(path, { headers, signal = AbortSignal.timeout(PATIENCE_MS), ...rest } = {}) {
  const bearer = token() && { Authorization: `Bearer ${token()}` };
  // Once a sign-on has ended, a proxy answers 401 only to those who accept JSON, and sends the others to its login page.
  const all = { Accept: "application/json, */*", ...headers, ...bearer };
  const options = { ...rest, signal, cache: "no-store", redirect: "manual", headers: all };
  const response = await fetch(path, options).catch(unanswered);
  if (response.ok) return response;
  const status = response.type === "opaqueredirect" ? 401 : response.status;
  const { error, field, code, args } = await response.json().catch(() => ({}));
  if (status === 401) {
    const isExplained = code?.startsWith("sign_on_") && args.fault !== "expired";
    set({ screen: "token", barred: isExplained ? error : null });
  }
  throw new Failure(error ?? `The agent answered ${status}.`, status, field);
}

export function unanswered() {
  throw new Failure("The agent did not answer.");
}

export const get = async (path, signal) => (await request(path, { signal })).json().catch(unanswered);

export async function post(path, body) {
  const json = { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const response = await request(path, { method: "POST", ...(body instanceof FormData ? { body } : json) });
  return response.json().catch(unanswered);
}

export const yardPath = (id, rest = "") => `yards/${encodeURIComponent(id)}${rest}`;
