import { keepToken, token } from "../agent/http.js";
import { start } from "../agent/session.js";
import { state, watch } from "../ui/store.js";

export function mountToken(screen) {
  const form = screen.querySelector("form");
  const problem = form.querySelector(".problem");
  const { secret, remember } = form.elements;
  const refuse = () => {
    problem.textContent = state.barred ?? "The agent does not take that token.";
    keepToken(null);
  };

  watch(["screen"], () => {
    if (state.screen !== "token") return form.reset();
    if (token() || state.barred) refuse();
    else if (state.session?.user.via === "sso") problem.textContent = "Your sign-on has ended. Reload the page.";
    secret.focus();
  });

  form.addEventListener("input", () => (problem.textContent = ""));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    keepToken(secret.value.trim(), remember.checked);
    // A header can carry nothing else, and the browser would report it as a network fault.
    if (!/^[ -~]+$/.test(token() ?? "")) return refuse();
    if ((await start()) === "unauthorised") refuse();
  });
}
