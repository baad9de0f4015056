const tip = document.getElementById("tip");

for (const section of document.querySelectorAll("section")) {
  const hidden = new Set();
  section.querySelector(".legend").addEventListener("change", ({ target }) => {
    hidden[target.checked ? "delete" : "add"](Number(target.value));
    for (const line of section.querySelectorAll(`.policies [data-series="${target.value}"]`)) {
      line.classList.toggle("off", !target.checked);
    }
  });

  for (const svg of section.querySelectorAll("svg[data-chart]")) {
    const { axis, series } = JSON.parse(svg.dataset.chart);
    const marks = svg.appendChild(document.createElementNS(svg.namespaceURI, "path"));
    marks.style.cssText = "stroke: var(--ink); stroke-width: 6; stroke-linecap: round";
    const isShown = (at) => !(svg.closest(".policies") && hidden.has(at));

    const show = ({ clientX, clientY }) => {
      const { x } = new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());
      const nearer = (a, b) => (Math.abs(b[0] - x) < Math.abs(a[0] - x) ? b : a);
      const found = series
        .filter(({ points }, at) => points.length > 0 && isShown(at))
        .map(({ name, points }) => ({ name, point: points.reduce(nearer) }))
        .sort((a, b) => a.point[1] - b.point[1]);
      tip.hidden = found.length === 0;
      if (tip.hidden) return;
      const lines = found.map(({ name, point }) => `${point[3]}  ${name}`);
      tip.textContent = [`${axis}: ${found[0].point[2]}`, ...lines].join("\n");
      marks.setAttribute("d", found.map(({ point }) => `M${point[0]} ${point[1]}h0`).join(""));
      tip.style.left = `${Math.max(0, Math.min(clientX + 14, innerWidth - tip.offsetWidth - 8))}px`;
      tip.style.top = `${Math.max(0, clientY - tip.offsetHeight - 14)}px`;
    };
    svg.addEventListener("pointermove", show);
    svg.addEventListener("pointerdown", show);
    svg.addEventListener("pointerleave", ({ pointerType }) => {
      // A finger leaves as soon as it is lifted, and its values should stay.
      if (pointerType === "touch") return;
      tip.hidden = true;
      marks.removeAttribute("d");
    });
  }
}
addEventListener("scroll", () => (tip.hidden = true));
