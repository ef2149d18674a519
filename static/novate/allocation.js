// The server reads every number. Typing in a part only asks it for the new remainder.
document.addEventListener("input", (event) => {
  if (event.target.matches(".part input")) htmx.trigger("#parts", "typed");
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
