// Sets the theme before the page is drawn: the reader's own choice, or else the system's.
// The choice is kept under the name that Django's admin uses, so that the two agree.
{
  const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
  const apply = () => {
    const chosen = localStorage.getItem("theme");
    const isDark = chosen === "dark" || (chosen !== "light" && systemIsDark.matches);
    document.documentElement.dataset.bsTheme = isDark ? "dark" : "light";
  };
  apply();
  systemIsDark.addEventListener("change", apply);
  document.addEventListener("click", (event) => {
    if (!event.target.closest("[data-switch-theme]")) return;
    localStorage.setItem("theme", document.documentElement.dataset.bsTheme === "dark" ? "light" : "dark");
    apply();
  });
}
