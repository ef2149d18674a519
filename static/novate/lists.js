// A list's filters apply as they change. The page is fetched anew, and all of it but the filters is replaced, so that
// focus and typing are kept. This is a plain request and no htmx one, which the idle sign-out would take for a poll.
(() => {
  const TYPING_PAUSE_MS = 350;
  const form = document.getElementById("list-filters");
  if (!form) return;
  let shownQuery = location.search;
  let askedAddress = address();
  let lastTypedIn = null;
  let pause;
  let request;

  function address() {
    const query = new URLSearchParams();
    for (const [name, value] of new FormData(form)) {
      if (name === "columns") continue;
      // An empty value is kept only where it turns off a filter that applies by default.
      if (value !== "" || form.dataset.defaults.split(" ").includes(name)) query.append(name, value);
    }
    const boxes = [...form.querySelectorAll('[name="columns"]')];
    if (boxes.some((box) => box.checked !== box.hasAttribute("data-usual"))) {
      query.set("columns", boxes.filter((box) => box.checked).map((box) => box.value).join(","));
    }
    return location.pathname + (query.toString() ? `?${query}` : "");
  }

  // Replace the siblings of the form, and of each element around it, with those of the new page.
  function replaceAround(kept, fresh) {
    for (; kept.id !== "main"; kept = kept.parentElement) {
      const siblings = [...fresh.parentElement.childNodes];
      const place = siblings.indexOf(fresh);
      fresh = fresh.parentElement;
      for (const node of [...kept.parentElement.childNodes]) if (node !== kept) node.remove();
      kept.before(...siblings.slice(0, place));
      kept.after(...siblings.slice(place + 1));
    }
  }

  function show(freshForm) {
    for (const part of form.querySelectorAll("[data-refreshed]:not([open], :focus-within)")) {
      part.replaceWith(freshForm.querySelector(`#${part.id}`));
    }
    replaceAround(form, freshForm);
    htmx.process(document.getElementById("main"));
    form.querySelector('[role="status"]').textContent = document.querySelector("[data-outcome]").textContent;
  }

  async function apply(typedIn) {
    clearTimeout(pause);
    const wanted = address();
    if (wanted === askedAddress) return;
    askedAddress = wanted;
    request?.abort();
    const { signal } = (request = new AbortController());
    const list = form.closest(".list");
    list.setAttribute("aria-busy", "true");
    try {
      const response = await fetch(wanted, { signal });
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const freshForm = page.getElementById("list-filters");
      if (response.redirected || !freshForm) return location.assign(wanted);
      show(freshForm);
      // A word that is typed with pauses is one step of the history.
      history[typedIn && typedIn === lastTypedIn ? "replaceState" : "pushState"](null, "", wanted);
      lastTypedIn = typedIn;
      shownQuery = location.search;
      list.removeAttribute("aria-busy");
    } catch {
      if (!signal.aborted) location.assign(wanted);
    }
  }

  form.addEventListener("input", ({ target }) => {
    clearTimeout(pause);
    if (target.matches('select, [type="checkbox"], [type="radio"]')) return apply(null);
    // While its year is being typed, a date passes through 0002, 0020 and 0202.
    if (target.type === "date" && target.value.startsWith("0")) return;
    pause = setTimeout(apply, TYPING_PAUSE_MS, target);
  });

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    apply(null);
  });

  form.querySelector(".unfold")?.addEventListener("click", ({ currentTarget: button }) => {
    button.setAttribute("aria-expanded", button.getAttribute("aria-expanded") === "false");
  });

  addEventListener("popstate", () => {
    if (location.search !== shownQuery) location.reload();
  });

  document.addEventListener("click", ({ target }) => {
    for (const menu of document.querySelectorAll(".list-menu[open]")) menu.open = menu.contains(target);
  });

  document.addEventListener("keydown", ({ key }) => {
    const menu = document.querySelector(".list-menu[open]");
    if (key !== "Escape" || !menu) return;
    menu.open = false;
    menu.querySelector("summary").focus();
  });
})();
