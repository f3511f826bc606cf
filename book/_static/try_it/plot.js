// A small plot in an SVG element, drawn at the element's own size so that its text stays legible.
/* exported Plot */
"use strict";

const MARGIN = { left: 46, right: 14, top: 10, bottom: 40 };

class Plot {
  // Each axis has a range, ticks, and perhaps log: true. The x axis has a label too.
  constructor(svg, x, y) {
    const { width, height } = svg.getBoundingClientRect();
    this.x = new Axis(x, MARGIN.left, width - MARGIN.right);
    this.y = new Axis(y, height - MARGIN.bottom, MARGIN.top);
    this.svg = svg;
    svg.replaceChildren();
    for (const tick of y.ticks) {
      this.line("grid", x.range, [tick, tick]);
      this.add("text", { x: MARGIN.left - 6, y: this.y.pixel(tick) + 4, class: "end" }, tick);
    }
    for (const tick of x.ticks) this.add("text", { x: this.x.pixel(tick), y: height - 23 }, tick);
    this.add("text", { x: (MARGIN.left + width - MARGIN.right) / 2, y: height - 5 }, x.label);
  }

  add(name, attributes, text = "") {
    const element = document.createElementNS(this.svg.namespaceURI, name);
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    element.textContent = text;
    this.svg.append(element);
  }

  points(xs, ys) {
    return xs.map((x, n) => `${this.x.pixel(x).toFixed(1)},${this.y.pixel(ys[n]).toFixed(1)}`);
  }

  line(kind, xs, ys) {
    this.add("path", { class: kind, d: `M${this.points(xs, ys).join("L")}` });
  }

  stairs(kind, step, values) {
    const edges = values.flatMap((_, n) => [n * step, (n + 1) * step]);
    this.line(
      kind,
      edges,
      values.flatMap((value) => [value, value]),
    );
  }

  // A line of no length, with round ends, is a dot.
  dots(kind, xs, ys) {
    this.add("path", {
      class: kind,
      d: this.points(xs, ys)
        .map((at) => `M${at}h0`)
        .join(""),
    });
  }
}

class Axis {
  constructor({ range, log }, first, last) {
    this.scale = log ? Math.log : (value) => value;
    [this.low, this.high] = range.map(this.scale);
    [this.first, this.last] = [first, last];
  }

  // What lies beyond the axis, or has overflowed, is drawn at its end.
  pixel(value) {
    const share = (this.scale(value) - this.low) / (this.high - this.low);
    return this.first + (this.last - this.first) * (share < 1 ? Math.max(share, 0) : 1);
  }

  // The inverse, for a linear axis.
  value(pixel) {
    const share = (pixel - this.first) / (this.last - this.first);
    return this.low + (this.high - this.low) * Math.min(Math.max(share, 0), 1);
  }
}
