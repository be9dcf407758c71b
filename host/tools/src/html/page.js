const items = [...document.querySelectorAll(".item")];
const search = document.getElementById("search");
const words = new Map(items.map((item) => {
  const description = item.querySelector(":scope > .about > p")?.textContent ?? "";
  return [item, `${item.firstElementChild.textContent} ${description}`.toLowerCase()];
}));

function reveal(item) {
  for (let around = item; around; around = around.parentElement.closest(".item")) {
    around.hidden = false;
    around.open ||= around !== item;
  }
}

function filter() {
  const terms = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const searching = terms.length > 0;
  const found = items.filter((item) => searching && terms.every((term) => words.get(item).includes(term)));
  for (const item of items) {
    item.classList.remove("found");
    item.hidden = searching;
  }
  for (const item of found) {
    item.classList.add("found");
    reveal(item);
    for (const inner of item.querySelectorAll(".item")) inner.hidden = false;
  }
  for (const section of document.querySelectorAll("section")) {
    section.hidden = !section.querySelector(".item:not([hidden])");
  }
  document.body.classList.toggle("searching", searching);
  document.getElementById("count").textContent = searching ? `${found.length} found` : "";
}

function follow(hash) {
  const target = document.getElementById(decodeURIComponent(hash.slice(1)));
  if (!target?.matches(".item")) return;
  search.value = "";
  filter();
  reveal(target);
  target.open = true;
  target.scrollIntoView();
}

search.addEventListener("input", filter);
document.getElementById("unfold").addEventListener("click", () => {
  for (const item of items) item.open = item.matches(".branch");
});
document.getElementById("fold").addEventListener("click", () => {
  for (const item of items) item.open = false;
});
document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === search) return;
  event.preventDefault();
  search.focus();
});
document.addEventListener("click", (event) => follow(event.target.closest("a")?.hash ?? ""));
window.addEventListener("hashchange", () => follow(location.hash));
follow(location.hash);
