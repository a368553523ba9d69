import { keepToken, token } from "../agent/http.js";
import { start } from "../agent/session.js";
import { state, watch } from "../ui/store.js";

export function mountToken(screen) {
  const form = screen.querySelector("form");
  const problem = form.querySelector(".problem");
  const ended = screen.querySelector(".ended");
  const again = ended.querySelector("button");
  const { secret, remember } = form.elements;
  const refuse = () => {
    problem.textContent = state.barred ?? "The agent does not take that token.";
    keepToken(null);
  };

  watch(["screen", "barred"], () => {
    if (state.screen !== "token") return form.reset();
    const hasEnded = !token() && !state.barred && state.session?.user.via === "sso";
    form.hidden = hasEnded;
    ended.hidden = !hasEnded;
    if (token() || state.barred) refuse();
    (hasEnded ? again : secret).focus();
  });

  again.addEventListener("click", () => location.reload()); // the proxy then leads to its login page, and back

  form.addEventListener("input", () => (problem.textContent = ""));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    keepToken(secret.value.trim(), remember.checked);
    // A header can carry nothing else, and the browser would report it as a network fault.
    if (!/^[ -~]+$/.test(token() ?? "")) return refuse();
    if ((await start()) === "unauthorised") refuse();
  });
}
