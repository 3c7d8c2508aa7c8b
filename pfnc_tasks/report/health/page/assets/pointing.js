// Lets a mouse, a finger or the keyboard choose a spot of a canvas. What a spot is, is up to the canvas.

// `at(x, y)` gives the spot at a point, and `after(key)` the one to which a key moves; either may give nothing.
// `choose(spot)` marks it and fills the readout, `tip(spot)` is for a mouse that hovers, and `enter()` is for that key.
function pointable(canvas, { at, after, choose, tip, enter }) {
  const box = find("#tip");
  canvas.tabIndex = 0;
  canvas.onpointermove = (event) => {
    const spot = event.pointerType === "mouse" && at(event.offsetX, event.offsetY);
    box.hidden = !spot;
    if (!spot) return;
    box.textContent = tip(spot);
    box.style.left = `${clamped(event.clientX + 12, 0, innerWidth - box.offsetWidth - 20)}px`;
    box.style.top = `${event.clientY + 16}px`;
  };
  canvas.onpointerleave = () => (box.hidden = true);
  canvas.onclick = (event) => {
    const spot = at(event.offsetX, event.offsetY);
    box.hidden = true;
    if (spot) choose(spot);
  };
  canvas.onkeydown = (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.key === "Enter" && enter) {
      event.preventDefault();
      enter();
    } else if (/^(Arrow|Page|Home|End)/.test(event.key)) {
      const spot = after(event.key);
      if (!spot) return;
      event.preventDefault();
      choose(spot);
    }
  };
}

// The place to which a key moves among `length`, given the step of each key.
function stepped(place, key, length, steps) {
  const step = { Home: -length, End: length, ...steps }[key] ?? 0;
  return clamped(place + step, 0, length - 1);
}
