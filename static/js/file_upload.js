// A large upload takes a while, and the browser shows little of it.

for (const form of document.querySelectorAll("[data-file-upload]")) {
  const status = form.querySelector("[role=status]");
  form.addEventListener("submit", () => {
    status.textContent = `Sending ${form.elements.file.files[0].name}…`;
  });
  window.addEventListener("pageshow", () => {
    status.textContent = "";
  });
}
