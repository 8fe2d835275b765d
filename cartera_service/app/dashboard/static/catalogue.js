// Narrow the catalogue to the calculations that have every word typed.
const search = document.getElementById("search");
const plain = (text) => text.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "").replace(/[-–_/]/g, " ");

function narrow() {
  const words = plain(search.value).split(/\s+/).filter(Boolean);
  const items = [...document.querySelectorAll("[data-words]")];
  for (const item of items) item.hidden = !words.every((word) => plain(item.dataset.words).includes(word));
  for (const domain of document.querySelectorAll(".domain")) domain.hidden = !domain.querySelector("li:not([hidden])");
  const found = items.filter((item) => !item.hidden).length;
  const count = found ? `${found} of ${items.length}` : "No calculation has those words.";
  document.getElementById("found").textContent = words.length ? count : "";
}

search.addEventListener("input", narrow);
narrow();
