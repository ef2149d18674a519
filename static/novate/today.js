// The sandbox offers its tour until this browser has taken or declined it.
const tourOffer = document.getElementById("tour-offer");
if (tourOffer) {
  tourOffer.hidden = localStorage.getItem("tour") === "seen";
  tourOffer.querySelector(".actions").addEventListener("click", () => {
    localStorage.setItem("tour", "seen");
    tourOffer.hidden = true;
  });
}
