// The box in a table's heading ticks every row on the page.
document.addEventListener("change", (event) => {
  if (!event.target.matches("[data-tick-all]")) return;
  for (const box of document.querySelectorAll('input[type="checkbox"][name="ticked"]')) {
    box.checked = event.target.checked;
  }
});
