// Server-sent events, read with fetch because EventSource cannot send a token.

import { request, unanswered } from "./http.js";

const SILENCE_MS = 12_000; // the agent speaks every 5 s; a pulled cable says nothing at all

/** Yields each event's data, and null whenever the agent shows that it is alive. Throws if it falls silent. */
export async function* subscribe(path, lastId, signal) {
  const silence = new AbortController();
  const arm = () => setTimeout(() => silence.abort(), SILENCE_MS);
  let timer = arm();
  try {
    const headers = { "Last-Event-ID": String(lastId) };
    const response = await request(path, { headers, signal: AbortSignal.any([signal, silence.signal]) });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    const read = () => reader.read().catch(unanswered);
    let unfinished = "";
    let data = [];
    yield null;
    for (let chunk = await read(); !chunk.done; chunk = await read()) {
      clearTimeout(timer);
      timer = arm();
      const lines = chunk.value.split("\n");
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop();
      for (const line of lines) {
        if (line.startsWith("data:")) data.push(line.slice(5));
        if (line.trim()) continue;
        yield data.length ? data.join("\n") : null;
        data = [];
      }
    }
  } finally {
    clearTimeout(timer);
    silence.abort();
  }
}
