// The server reads every number. Typing in a part only asks it for the new remainder.
document.addEventListener("input", (event) => {
  if (event.target.matches(".part input")) htmx.trigger("#parts", "typed");
});

// Its answer has every part's figures. Only those that changed are replaced, which keeps a long form quick.
document.addEventListener("htmx:afterRequest", ({ detail }) => {
  if (detail.requestConfig.elt.id !== "parts" || !detail.successful) return;
  const answer = new DOMParser().parseFromString(detail.xhr.responseText, "text/html");
  for (const figure of answer.body.children) {
    const shown = document.getElementById(figure.id);
    if (shown && shown.innerHTML.trim() !== figure.innerHTML.trim()) shown.innerHTML = figure.innerHTML;
  }
});

// Several cells that are pasted into a part are added as rows.
document.addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text/plain").trim();
  if (!event.target.matches(".part input[list]") || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  document.getElementById("pasted").value = text;
  document.getElementById("paste").click();
});

// Enter in the search for clients adds the first match.
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.id === "search") document.querySelector("#matches button")?.click();
});
