// Only the browser knows the site's address. With it, pip can fetch the wheel by itself.
for (const steps of document.querySelectorAll(".install")) {
  const wheel = steps.querySelector("a").href;
  steps.querySelector("pre").textContent = `pip install "bathtub[${steps.dataset.extra}] @ ${wheel}"`;
  steps.querySelector("p").remove();
}
