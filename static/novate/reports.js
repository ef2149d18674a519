// Picking a member or a day shows it at once. A date that is being typed waits for Enter, as it changes with each digit.
let isTyping = false;
document.addEventListener("keydown", () => { isTyping = true; });
document.addEventListener("pointerdown", () => { isTyping = false; });
document.addEventListener("change", (event) => {
  const form = event.target.closest("[data-submit-on-choice]");
  if (form && !isTyping && event.target.matches('select, [type="date"]')) form.requestSubmit();
});
